import type { Command, Option } from 'commander';
import { printWarning } from '../failure.ts';

/**
 * Commander lets the last of a repeated flag win without a word. Here a flag's own usage says what a repeat means:
 *
 * - `--origin <SITE,...>` is a list, and repeats add to it.
 * - `--path <PATH>...` gives an array, with a value for each time.
 * - Any other flag takes its last value, which scripts rely on to override a default, and warns of that.
 */
export function handleRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    if ((option.required || option.optional) && !option.variadic) handleRepeats(option);
  }
  for (const subcommand of command.commands) handleRepeatedFlags(subcommand);
}

function handleRepeats(option: Option): void {
  const { flags, long, parseArg } = option;
  const parse = (text: string): unknown => (parseArg ? parseArg(text, undefined) : text);
  const given = new Set<string>();
  option.argParser((text) => {
    const texts = [...given.add(text)];
    if (flags.endsWith(',...>')) return parse(texts.join(','));
    if (flags.endsWith('>...')) return texts.map(parse);
    // The message leaves the values out: they may hold a password.
    if (texts.length > 1) printWarning(`${long} is given more than once, and only its last value counts`);
    return parse(text);
  });
}
