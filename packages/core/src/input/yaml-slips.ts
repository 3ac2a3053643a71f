/** What people put into YAML or JSON that a parser can only call a bad key. */
const SLIPS: [line: RegExp, advice: string][] = [
  [/[\u00a0\u3000]/, 'the line holds a no-break or wide space; type a plain one'],
  [/^\s*\/[/*]/, 'start a comment with #'],
  [/^\s*```/, 'take the Markdown fence out'],
  [/^\p{L}[^:,{}[\]]*$/u, 'the line has no "key: value"; put # before a title'],
];

/** The likely cause of a parser's error on this line, if it is a usual one. */
export function slipIn(line: string): string | undefined {
  return SLIPS.find(([pattern]) => pattern.test(line))?.[1];
}
