import type { AxiosInstance, CreateAxiosDefaults } from 'axios';
import { axios } from './libraries.ts';

export type HttpClient = AxiosInstance;

/** For calls within the CDN: it follows no redirect or proxy variable, and resolves on any status. */
export function createHttpClient(settings: CreateAxiosDefaults & { maxContentLength: number }): HttpClient {
  return axios().create({ maxRedirects: 0, proxy: false, validateStatus: null, ...settings });
}
