// Redis says nothing until a command has arrived whole, and a socket can't tell how much of one still sits in buffers
// on the way. So a script's large input goes ahead in pieces, each of which is answered, and the script reads it there.

export type Argument = string | number | Buffer;

/** The most that one command carries. A link must move this much before its silence counts as a failure. */
export const PIECE_BYTES = 256 * 2 ** 10;
/** Frees what a controller that died has left. A piece may have to wait behind a long download. */
const KEEP_SECONDS = 300;

export const APPEND_PIECE = `redis.call('APPEND', KEYS[1], ARGV[1]) redis.call('EXPIRE', KEYS[1], ${KEEP_SECONDS})`;

/** Goes before a script, and gives it its KEYS and ARGV. It takes the upload's key, its length and the number of keys. */
export const READ_UPLOAD = `
  local KEYS, ARGV = (function()
    local packed, keys, args, at = redis.call('GET', KEYS[1]) or '', {}, {}, 1
    redis.call('DEL', KEYS[1])
    if #packed ~= tonumber(ARGV[1]) then error('a part of a large value was lost on the way') end
    while at <= #packed do
      local list = #keys < tonumber(ARGV[2]) and keys or args
      list[#list + 1], at = struct.unpack('>I4c0', packed, at)
    end
    return keys, args
  end)();`;

export const fitsOnePiece = (values: Argument[]): boolean =>
  values.reduce<number>((sum, value) => sum + Buffer.byteLength(textOrBytes(value)), 0) <= PIECE_BYTES;

/** Each value after its length, as `READ_UPLOAD` reads them. */
export function pack(values: Argument[]): Buffer {
  const parts = values.map(textOrBytes).flatMap((value) => {
    const [length, bytes] = [Buffer.alloc(4), typeof value === 'string' ? Buffer.from(value) : value];
    length.writeUInt32BE(bytes.length);
    return [length, bytes];
  });
  return Buffer.concat(parts);
}

const textOrBytes = (value: Argument) => (typeof value === 'number' ? String(value) : value);
