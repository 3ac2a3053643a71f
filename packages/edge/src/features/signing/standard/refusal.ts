import { HttpError } from '../../../http/errors.ts';

export const refusal = (reason: string): HttpError => new HttpError('token-invalid', reason);
