// CPU time and peak memory of `colorcdn sim` on a generated log, which is rotated into ten gzipped files.
// Usage: npm run bench:replay -- [LINES] [flags of sim]. Fails if the replay takes 1 GiB or more.
import { spawnSync } from 'node:child_process';
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { mix32 } from '../../packages/core/dist/index.js';

const [FILES, TITLES, SEGMENTS, VIEWERS] = [10, 2000, 300, 50_000];
const LINES_A_SECOND = 200;
const MAX_MIB = 1024;
const REPORT_USAGE = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

const [count = '1000000', ...flags] = process.argv.slice(2);
const lines = Number(count);
if (!Number.isSafeInteger(lines) || lines < FILES) throw new Error(`${count} is not a number of lines`);

/** Titles follow Zipf's law, and most viewers leave early. */
function lineAt(index) {
  const random = (draw) => mix32(3 * index + draw) / 2 ** 32;
  const title = Math.floor(TITLES ** random(0));
  const segment = Math.floor(SEGMENTS * random(1) ** 2);
  const viewer = Math.floor(VIEWERS * random(2));
  const [, day, month, year, time] = new Date(1.77e12 + (1000 * index) / LINES_A_SECOND)
    .toUTCString()
    .split(' ');
  const bytes = 500_000 + (mix32(title * SEGMENTS + segment) % 1_000_000);
  return (
    `10.0.${viewer >> 8}.${viewer & 255} - - [${day}/${month}/${year}:${time} +0000] ` +
    `"GET /films/${title}/seg${segment}.m4s?token=${mix32(viewer).toString(16)} HTTP/1.1" 200 ${bytes} "-" "Player/1"\n`
  );
}

function* textOf(file) {
  const [start, end] = [file, file + 1].map((at) => Math.floor((lines * at) / FILES));
  for (let from = start; from < end; from += 1000) {
    yield Array.from({ length: Math.min(1000, end - from) }, (_, at) => lineAt(from + at)).join('');
  }
}

const folder = mkdtempSync(join(tmpdir(), 'colorcdn-replay-'));
try {
  for (let file = 0; file < FILES; file++) {
    const path = join(folder, `access.log.${FILES - file}.gz`);
    await pipeline(textOf(file), createGzip({ level: 1 }), createWriteStream(path));
  }
  const command = join(import.meta.dirname, '../../bin/colorcdn.js');
  const defaults = { '--topology': 'mesh:3x3', '--origin': '1', '--capacity': '4GB', '--scheme': 'refined' };
  const scenario = Object.entries(defaults).flatMap((pair) => (flags.includes(pair[0]) ? [] : pair));
  const { status, output } = spawnSync(
    process.execPath,
    ['--import', REPORT_USAGE, command, 'sim', ...scenario, '--trace', folder, ...flags],
    { stdio: ['ignore', 'inherit', 'inherit', 'pipe'] },
  );
  if (status !== 0) throw new Error('the simulation failed');
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]);
  const [seconds, mebibytes] = [(userCPUTime + systemCPUTime) / 1e6, maxRSS / 1024];
  console.log(`${lines} lines: ${seconds.toFixed(1)} s of CPU, peak RSS ${mebibytes.toFixed(0)} MiB`);
  if (mebibytes >= MAX_MIB) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
