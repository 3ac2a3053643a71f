import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import packet from 'dns-packet';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { describeWith, programPath, runProgram } from '../../../test/kit/programs.ts';
import { addresses, ask, encodeQuery, exchange } from './kit/clients.ts';
import { CONFIG, clusterWith, HOST, service, startCluster } from './kit/scripted-cluster.ts';

const TOKYO = ['192.0.2.1', '192.0.2.2'];
const OSAKA = ['192.0.2.11'];

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.close());

describe('names', () => {
  it('answers by source address, with authority and the letter case of the question', async () => {
    const name = 'ViDeO.cDn.Example.COM';
    expect(await ask(cluster, name, 'A', { flags: packet.RECURSION_DESIRED })).toMatchObject({
      id: 77,
      rcode: 'NOERROR',
      flag_aa: true,
      flag_rd: true,
      flag_ra: false,
      questions: [{ name }],
      answers: [{ name, type: 'A', ttl: 10, data: OSAKA[0] }],
      additionals: [],
    });
  });

  it('has an SOA, and a nameserver that resolves', async () => {
    const [soa] = (await ask(cluster, CONFIG.zone, 'SOA')).answers;
    expect(soa.data).toMatchObject({ mname: 'ns.cdn.example.com', serial: 7, minimum: 10 });
    expect(await addresses(cluster, CONFIG.zone, undefined, 'NS')).toEqual(['ns.cdn.example.com']);
    expect(await addresses(cluster, 'ns.cdn.example.com')).toEqual(['127.0.0.1']);
  });

  it.each([
    [HOST, 'TXT', 'NOERROR', 'cdn.example.com'],
    [HOST, 'SOA', 'NOERROR', 'cdn.example.com'],
    [HOST, 'UNKNOWN_65', 'NOERROR', 'cdn.example.com'],
    ['cdn.example.com', 'A', 'NOERROR', 'cdn.example.com'],
    ['deep.cdn.example.com', 'A', 'NOERROR', 'cdn.example.com'],
    ['other.CDN.example.com', 'A', 'NXDOMAIN', 'CDN.example.com'],
    [`below.${HOST}`, 'A', 'NXDOMAIN', 'cdn.example.com'],
    ['tv.example.org', 'MX', 'NOERROR', 'tv.example.org'],
    ['below.tv.example.org', 'A', 'NXDOMAIN', 'tv.example.org'],
  ])('%s %s is an empty %s with the SOA of %s', async (name, type, rcode, apex) => {
    const authorities = [{ type: 'SOA', name: apex, ttl: 10 }];
    expect(await ask(cluster, name, type)).toMatchObject({ rcode, flag_aa: true, answers: [], authorities });
  });

  it.each(['example.com', 'xcdn.example.com', 'example.org', '.'])('refuses %s', async (name) => {
    expect(await ask(cluster, name)).toMatchObject({ rcode: 'REFUSED', flag_aa: false, authorities: [] });
  });

  it('does not take a dot inside a label for the end of one', async () => {
    const query = encodeQuery('videoXcdn.example.com');
    query.write('.', query.indexOf('X'));
    expect((await exchange(cluster, query)).rcode).toBe('REFUSED');
  });

  it('gives ANY one set of records', async () => {
    expect(await addresses(cluster, HOST, '10.1.0.0/24', 'ANY')).toEqual(TOKYO);
    expect((await ask(cluster, CONFIG.zone, 'ANY')).answers).toMatchObject([{ type: 'SOA' }]);
  });

  it('makes each host a zone when the config has none', async () => {
    const other = await clusterWith({ zone: undefined });
    expect(await addresses(other, HOST)).toEqual(OSAKA);
    expect((await ask(other, HOST, 'SOA')).answers).toMatchObject([{ name: HOST, type: 'SOA' }]);
    expect((await ask(other, CONFIG.zone)).rcode).toBe('REFUSED');
  });

  it('takes "*" as every name in the zone but the nameserver', async () => {
    const other = await clusterWith({ services: [service('all', '*')] });
    expect(await addresses(other, 'any.thing.cdn.example.com')).toEqual(OSAKA);
    expect(await addresses(other, CONFIG.zone)).toEqual(OSAKA);
    expect(await addresses(other, 'ns.cdn.example.com')).toEqual(['127.0.0.1']);
    expect((await ask(other, 'example.org')).rcode).toBe('REFUSED');
  });

  it('takes "*" without a zone as every name', async () => {
    const other = await clusterWith({ zone: undefined, services: [service('all', '*')] });
    expect(await addresses(other, 'films.example.org')).toEqual(OSAKA);
    expect((await ask(other, 'films.example.org', 'TXT')).authorities).toMatchObject([{ type: 'SOA' }]);
    expect((await ask(other, '.', 'NS')).rcode).toBe('REFUSED');
  });

  it('keeps the names between an outside host and the zone below it', async () => {
    const other = await clusterWith({ services: [service('vod', 'com', HOST)] });
    expect(await ask(other, 'example.com')).toMatchObject({
      rcode: 'NOERROR',
      authorities: [{ name: 'com' }],
    });
    expect((await ask(other, HOST, 'TXT')).authorities).toMatchObject([{ name: CONFIG.zone }]);
  });
});

it('answers for every name below a wildcard host, in the zone or outside it', async () => {
  const other = await clusterWith({ services: [service('vod', '*.live.cdn.example.com', '*.example.org')] });
  for (const name of ['a.live.cdn.example.com', 'a.b.LIVE.cdn.example.com', 'tv.example.org'])
    expect(await addresses(other, name), name).toEqual(OSAKA);
  for (const name of ['live.cdn.example.com', 'example.org'])
    expect(await ask(other, name, 'A'), name).toMatchObject({ rcode: 'NOERROR', answers: [] });
  expect((await ask(other, 'alive.cdn.example.com', 'A')).rcode).toBe('NXDOMAIN');
});

describe('client subnet', () => {
  it.each([
    ['10.1.2.0/24', TOKYO, 17],
    ['10.1.130.0/23', OSAKA, 20],
    ['10.3.0.9/32', ['192.0.2.21'], 16],
    // No site lists these, so the query's source decides.
    ['10.0.0.0/8', OSAKA, 16],
    ['10.4.0.0/24', OSAKA, 14],
    ['192.168.1.0/24', OSAKA, 16],
    ['100.64.1.0/24', OSAKA, 10],
    ['fd00:1::/56', OSAKA, 7],
    // The default site's scope stops short of 192.168.0.0/16, which has another answer.
    ['203.0.113.0/24', TOKYO, 5],
    ['2001:db8:1:ff00::/56', TOKYO, 48],
    ['0.0.0.0/0', OSAKA, 0],
  ])('%s gets %j with scope %i', async (subnet, expected, scopePrefixLength) => {
    const { answers, additionals } = await ask(cluster, HOST, 'A', { subnet });
    const [ip, bits] = subnet.split('/');
    expect(answers.map(({ data }) => data).sort()).toEqual(expected);
    expect(additionals[0].options).toMatchObject([
      { ip, sourcePrefixLength: Number(bits), scopePrefixLength },
    ]);
  });

  it('offers IPv6 only where that is no detour, and scopes the lack of it', async () => {
    expect(await addresses(cluster, HOST, '10.1.0.0/24', 'AAAA')).toEqual(['2001:db8::1']);
    expect(await ask(cluster, HOST, 'AAAA', { subnet: '10.2.0.0/24' })).toMatchObject({
      rcode: 'NOERROR',
      answers: [],
      additionals: [{ options: [{ scopePrefixLength: 16 }] }],
    });
  });

  it('shares a spill among equally near sites, and uses an unlisted site last', async () => {
    const links = [
      { between: ['tokyo', 'osaka'], cost: 0.3 },
      { between: ['tokyo', 'kobe'], cost: 0.1 },
      { between: ['kobe', 'naha'], cost: 0.2 },
    ];
    const edges = ['osaka', 'naha', 'nara'].map((site, at) => ({
      id: site,
      site,
      addresses: [`192.0.2.${at}`],
    }));
    const other = await clusterWith({ links }, edges);
    expect(await addresses(other, HOST, '10.1.0.0/24')).toEqual(['192.0.2.0', '192.0.2.1']);
  });

  it('gives scope 0 to what is the same for everyone', async () => {
    const { additionals } = await ask(cluster, 'other.cdn.example.com', 'A', { subnet: '10.2.0.0/24' });
    expect(additionals[0].options).toMatchObject([{ ip: '10.2.0.0', scopePrefixLength: 0 }]);
  });

  const at = (site, addresses, state = 'up') => ({ id: site, site, addresses, state });
  it.each([
    ['no edge has IPv6', 'AAAA', 0, [at('tokyo', ['192.0.2.1']), at('osaka', ['192.0.2.2'])]],
    ['no edge has IPv4', 'A', 0, [at('tokyo', ['2001:db8::1']), at('osaka', ['2001:db8::2'])]],
    ['IPv6 is draining', 'AAAA', 0, [at('tokyo', ['2001:db8::1'], 'draining'), at('osaka', ['192.0.2.2'])]],
    ['one site has edges', 'A', 1, [at('tokyo', ['192.0.2.1'])]],
    ['the sites share an address', 'A', 1, [at('tokyo', ['192.0.2.1']), at('osaka', ['192.0.2.1'])]],
  ])('gives scope 0 when %s', async (_when, type, count, edges) => {
    const { answers, additionals } = await ask(await clusterWith({}, edges), HOST, type, {
      subnet: '10.2.0.0/24',
    });
    expect(answers).toHaveLength(count);
    expect(additionals[0].options).toMatchObject([{ scopePrefixLength: 0 }]);
  });

  it.each([
    ['an unknown family', '000308000a'],
    ['too few bytes', '000118000a01'],
    ['too many bytes', '000108000a00'],
    ['a bit past the prefix', '000107000b'],
    ['too long a prefix', '000121000a00000000'],
    ['a scope', '000108080a'],
    ['no room for its head', '0001'],
  ])('with %s is a FORMERR', async (_flaw, hex) => {
    const response = await ask(cluster, HOST, 'A', {
      opt: { options: [{ code: 8, data: Buffer.from(hex, 'hex') }] },
    });
    expect(response).toMatchObject({ rcode: 'FORMERR', additionals: [{ type: 'OPT', options: [] }] });
  });
});

describe('messages', () => {
  const question = { name: HOST, type: 'A' };
  const opt = { type: 'OPT', name: '.' };

  it.each([
    ['no question', { questions: [] }, 'FORMERR'],
    ['two questions', { questions: [question, question] }, 'FORMERR'],
    ['two OPT records', { additionals: [opt, opt] }, 'FORMERR'],
    ['an OPT among the answers', { answers: [opt] }, 'FORMERR'],
    ['an update', { flags: 5 << 11 }, 'NOTIMP'],
    ['a type that is an operation', { questions: [{ name: HOST, type: 'UNKNOWN_253' }] }, 'NOTIMP'],
    ['class CH', { questions: [{ ...question, class: 'CH' }] }, 'REFUSED'],
    ['a zone transfer', { questions: [{ name: CONFIG.zone, type: 'AXFR' }] }, 'REFUSED'],
  ])('turns down %s', async (_what, parts, rcode) => {
    expect(await ask(cluster, HOST, 'A', parts)).toMatchObject({ id: 77, rcode, answers: [] });
  });

  it('answers a newer EDNS with BADVERS, and echoes DO but no unknown flag or option', async () => {
    const newer = await ask(cluster, HOST, 'A', { opt: { ednsVersion: 1 } });
    expect(newer).toMatchObject({ answers: [], additionals: [{ extendedRcode: 1, ednsVersion: 0 }] });
    const odd = await ask(cluster, HOST, 'A', {
      opt: { flags: 0x8040, options: [{ code: 100, data: Buffer.of(1) }] },
    });
    expect(odd).toMatchObject({ rcode: 'NOERROR', additionals: [{ flags: 0x8000, options: [] }] });
  });

  it('never answers a response or a scrap', async () => {
    const response = encodeQuery(HOST, 'A', { id: 1, type: 'response' });
    expect((await exchange(cluster, response, Buffer.alloc(11), encodeQuery(HOST))).id).toBe(77);
  });

  it('truncates to the size that the client can take', async () => {
    const nameservers = [...'abcdefgh'].map((letter) => ({ name: `${letter.repeat(60)}.example.net` }));
    const other = await clusterWith({ resolver: { nameservers } });
    expect(await ask(other, CONFIG.zone, 'NS')).toMatchObject({ flag_tc: true, answers: [] });
    const small = await ask(other, CONFIG.zone, 'NS', { opt: { udpPayloadSize: 600 } });
    expect(small).toMatchObject({ flag_tc: true, additionals: [{ type: 'OPT' }] });
    expect((await ask(other, CONFIG.zone, 'NS', { opt: { udpPayloadSize: 1232 } })).answers).toHaveLength(8);
  });

  it('rotates a large site through answers of eight addresses', async () => {
    const edges = Array.from({ length: 10 }, (_, at) => ({
      id: `e${at}`,
      site: 'osaka',
      addresses: [`192.0.2.${at}`],
    }));
    const other = await clusterWith({}, edges);
    const responses = await Promise.all(edges.map(() => ask(other, HOST)));
    expect(responses.map(({ answers }) => new Set(answers.map(({ data }) => data)).size)).toEqual(
      edges.map(() => 8),
    );
    expect(new Set(responses.map(({ answers }) => answers[0].data)).size).toBe(10);
  });
});

describe('TCP', () => {
  const frame = (id) => packet.streamEncode({ id, questions: [{ name: HOST, type: 'A' }] });

  function idsIn(stream) {
    const ids = [];
    for (let at = 0; at < stream.length; at += 2 + stream.readUInt16BE(at)) {
      ids.push(packet.streamDecode(stream.subarray(at)).id);
    }
    return ids;
  }

  it('answers a long pipeline in order, after the client has closed its half', async () => {
    const ids = Array.from({ length: 20_000 }, (_, id) => id);
    const socket = connect(cluster.resolver.dns).end(Buffer.concat(ids.map(frame)));
    expect(idsIn(await buffer(socket))).toEqual(ids);
  });

  it('joins a query that is cut inside its length', async () => {
    const socket = connect(cluster.resolver.dns);
    socket.write(Buffer.concat([frame(1), frame(2).subarray(0, 1)]));
    await once(socket, 'readable');
    expect(idsIn(await buffer(socket.end(frame(2).subarray(1))))).toEqual([1, 2]);
  });

  it('closes the longest idle connection to make room for a new one', async () => {
    const { resolver } = await clusterWith({});
    const sockets = [];
    while (sockets.length <= 1024) {
      sockets.push(connect(resolver.dns).resume());
      await once(sockets.at(-1), 'connect');
    }
    sockets.at(-1).write(frame(1));
    expect(idsIn((await once(sockets.at(-1), 'data'))[0])).toEqual([1]);
    await expect.poll(() => sockets[0].readableEnded).toBe(true);
    expect(sockets[1000].readableEnded).toBe(false);
  });

  it.each(['0000', 'ffff'])('hangs up at the length %s, after the answers that are due', async (hex) => {
    const socket = connect(cluster.resolver.dns);
    socket.write(Buffer.concat([frame(1), Buffer.from(hex, 'hex'), frame(2)]));
    expect(idsIn(await buffer(socket))).toEqual([1]);
  });
});

describeWith(['dig'], 'dig', () => {
  it.each(['+notcp', '+tcp'])('reads the answer with %s', async (transport) => {
    const server = ['@127.0.0.1', '-p', String(cluster.resolver.dns.port)];
    const { stdout } = await promisify(execFile)(programPath('dig'), [
      ...server,
      HOST,
      transport,
      '+subnet=10.2.3.0/24',
    ]);
    expect(stdout).toMatch(/IN\s+A\s+192\.0\.2\.11/);
    expect(stdout).toContain('CLIENT-SUBNET: 10.2.3.0/24/16');
    expect(stdout).not.toMatch(/malformed|extra bytes/);
  });

  it('reads the denial of a target in another of the zones', async () => {
    const name = `old.${CONFIG.zone}`;
    const records = [{ name, type: 'CNAME', value: 'gone.tv.example.org' }];
    const { resolver } = await clusterWith({ resolver: { records } });
    const output = await runProgram('dig', ['@127.0.0.1', '-p', String(resolver.dns.port), name]);
    expect(output).toContain('status: NXDOMAIN');
    expect(output).toMatch(/^old\.cdn\.example\.com\.\s+60\s+IN\s+CNAME\s+gone\.tv\.example\.org\.$/m);
    expect(output).toMatch(/^tv\.example\.org\.\s+10\s+IN\s+SOA\s/m);
    expect(output).not.toMatch(/malformed|extra bytes|bad packet/);
  });
});
