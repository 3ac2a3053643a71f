// The W3C extended log format of CloudFront and IIS: each #Fields line names the values of the lines below it.
import { splitCells } from '@colorcdn/core';
import { columnsOf, fieldsAt, isRequest } from './fields.ts';
import type { LogSyntax } from './format.ts';

const DIRECTIVE = /^#Fields:/i;

export const w3cLog: LogSyntax = {
  name: 'a W3C extended log',
  parser() {
    let header: string[] = [];
    let columns = columnsOf(header);
    return (text) => {
      if (DIRECTIVE.test(text)) {
        header = text.replace(DIRECTIVE, '').trim().split(/\s+/);
        columns = columnsOf(header);
      }
      if (text.startsWith('#')) return { skipped: 'a # directive' };
      if (header.length === 0) return undefined;
      const values = text.includes('\t') ? text.split('\t') : splitCells(text, ' ');
      if (!values || values.length < header.length || values[header.length]) return undefined;
      const fields = fieldsAt(columns, values);
      return isRequest(fields) ? fields : undefined;
    };
  },
};
