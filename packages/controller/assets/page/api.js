const TIMEOUT_MS = 20_000;
const KEY = 'colorcdn-token';

export const token = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

/** `status` is 0 if there was no answer. */
class Failure extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** `path` is relative, so the page also works below a proxy's prefix. */
export async function read(path) {
  if (/[^ -~]/.test(token.get())) throw new Failure(401, 'no header can carry this token');
  const options = {
    headers: { authorization: `Bearer ${token.get()}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  };
  const response = await fetch(path, options).catch(() => {
    throw new Failure(0, 'the controller does not answer');
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  throw new Failure(
    response.status,
    body?.detail ?? `the answer was not the controller's (${response.status})`,
  );
}
