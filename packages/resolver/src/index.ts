export { type Resolver, type ResolverOptions, startResolver } from './resolver.ts';
