// Loaded into each container's Node: names come from the file that the test keeps, and no other name exists.
const dns = require('node:dns');
const { readFileSync } = require('node:fs');
const { isIP } = require('node:net');

const { lookup, promises } = dns;
const lookupPromise = promises.lookup;

const addressOf = (name) => (isIP(name) ? name : JSON.parse(readFileSync(`${__dirname}/hosts.json`))[name]);
const notFound = (name) => Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), { code: 'ENOTFOUND' });

dns.lookup = (name, ...rest) =>
  addressOf(name) ? lookup(addressOf(name), ...rest) : process.nextTick(rest.at(-1), notFound(name));
promises.lookup = (name, options) =>
  addressOf(name) ? lookupPromise(addressOf(name), options) : Promise.reject(notFound(name));
require('node:module').syncBuiltinESMExports();
