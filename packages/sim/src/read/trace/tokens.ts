// The parts of a URL that tell viewers apart, and not objects. They stand in for a config's rules.
import { pathOf } from '@colorcdn/core';

const anyOf = (patterns: string) => new RegExp(`^(?:${patterns.trim().split(/\s+/).join('|')})$`, 'i');

const VIEWER_PARAMETER = anyOf(`
  _*(?:access|auth|bcdn|cdn|edge-cache|play|playback|security|session|stream|user)?[-_]?token_* token_path jwt
  auth auth_?key signature sig sign hmac expires? expiry exp validfrom validto
  policy key-pair-id keyname urlprefix awsaccesskeyid googleaccessid x-(?:amz|goog)-.+ hdnts hdntl hdnea
  wmsauthsign wowzatoken.+ (?:tx|ws)(?:secret|time) (?:j|nimble|php|play)?sess(?:ion)?[-_]?(?:id)? utm_.+ cmcd`);

/** Names that could also pick the content, and the parameter that shows them to be part of a signature. */
const COMPANIONS = [
  // Azure's shared access signatures.
  { names: anyOf('sv ss srt sr sp st se spr sip si sk(?:oid|tid|t|e|s|v)'), beside: /[?&]sig=/ },
  // nginx's secure links.
  { names: anyOf('md5 hash st e'), beside: /[?&](?:(?:expires|validto)=|e=\d{10}(?:&|$))/i },
];

const TOKEN_IN_PATH = /\/(hdntl|hdnts|bcdn_token|token)=[^/]*(?=\/)|;(jsessionid)=[^/]*/gi;
const TOKEN_LIKE_NAME = /token|sig|auth|sess|secret|nonce|expir|^[su]id$/i;
const TOKEN_LIKE_VALUE = /=(?=.*\d)(?=.*[a-z])[\w%.~+/=-]{20,}$/i;

const nameOf = (parameter: string) => parameter.split('=', 1)[0] ?? '';

function parametersOf(target: string): string[] {
  const query = target.indexOf('?');
  return query < 0 ? [] : target.slice(query + 1).split('&');
}

export function withoutViewerTokens(target: string): { target: string; dropped: string[] } {
  const dropped: string[] = [];
  const path = pathOf(target).replace(TOKEN_IN_PATH, (_, folder, suffix) => {
    dropped.push(folder ?? suffix);
    return '';
  });
  const kept = parametersOf(target).filter((parameter) => {
    const name = nameOf(parameter);
    const isToken =
      VIEWER_PARAMETER.test(name) ||
      COMPANIONS.some(({ names, beside }) => names.test(name) && beside.test(target));
    if (isToken) dropped.push(name);
    return !isToken;
  });
  return { target: kept.length > 0 ? `${path}?${kept.join('&')}` : path, dropped };
}

/** The parameters that may be a viewer's own, by their names or their values. */
export function tokenLikeNames(target: string): string[] {
  const isSuspect = (name: string) => TOKEN_LIKE_NAME.test(name) || VIEWER_PARAMETER.test(name);
  return parametersOf(target)
    .filter((parameter) => isSuspect(nameOf(parameter)) || TOKEN_LIKE_VALUE.test(parameter.slice(0, 200)))
    .map(nameOf);
}
