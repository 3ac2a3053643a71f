import { html } from './markup.ts';

export const STYLE = html`<style>
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1b2330; --soft: #5d6879; --rule: #e2e5ea;
  --link: #8b96a7; --accent: #2f6fd0; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12161c; --card: #1b212a; --ink: #e7ebf1; --soft: #9aa6b6; --rule: #2e3744; --link: #6d7a8d;
    --accent: #6ba3f5; }
}
* { box-sizing: border-box; }
body { max-width: 1160px; margin: 0 auto; padding: 36px 20px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 16px; }
h1 { margin: 0; color: var(--soft); font-size: 15px; font-weight: 400; }
.saving { color: var(--ink); font-size: 28px; font-weight: 650; line-height: 1.25; letter-spacing: -.02em; }
h2 { margin: 0; font-size: 18px; }
p { margin: 4px 0 16px; color: var(--soft); }
aside { margin-bottom: 16px; }
aside p { margin-bottom: 4px; }
aside ul { margin: 0; padding-left: 18px; color: var(--soft); font-size: 13px; }
summary { padding: 7px 0; color: var(--accent); cursor: pointer; }
section, aside, .headline div { padding: 20px 24px; border: 1px solid var(--rule); border-radius: 12px; background: var(--card); }
section { grid-column: 1 / -1; }
@media (min-width: 860px) { section.half { grid-column: auto; } }
.headline { display: grid; grid-template-columns: repeat(auto-fit, minmax(200px, 1fr)); gap: 16px; margin: 24px 0 16px; }
.headline dt, .headline small { display: block; color: var(--soft); font-size: 14px; font-weight: 400; letter-spacing: 0; }
.headline dd { margin: 0; font-size: 34px; font-weight: 650; letter-spacing: -.02em; }
.scroll { overflow-x: auto; }
table { width: 100%; min-width: 620px; border-collapse: collapse; table-layout: fixed; font-variant-numeric: tabular-nums; }
th, td { padding: 7px 24px 7px 0; border-top: 1px solid var(--rule); text-align: left; font-weight: 400; }
thead th { border: 0; color: var(--soft); font-size: 13px; }
tbody small { display: block; color: var(--soft); font-size: 12px; font-weight: 400; }
.featured th, .featured td { font-weight: 650; }
.bar { display: grid; grid-template-columns: 4.2em 1fr; align-items: center; gap: 10px; white-space: nowrap; }
.bar span { text-align: right; }
.bar i { height: 10px; border-radius: 3px; background: var(--link); }
.featured .bar i, .links td:last-child i { background: var(--accent); }
svg { display: block; width: 100%; margin: 0 auto; overflow: visible; }
svg text { fill: var(--soft); font-size: 12px; }
svg text:not([text-anchor]) { text-anchor: middle; }
.grid { stroke: var(--rule); }
.shade { fill: var(--page); }
.series { fill: none; stroke-width: 1.3; stroke-linecap: round; stroke-linejoin: round; }
.series.bold { stroke-width: 2.6; }
.series.dots { stroke-width: 8; opacity: .7; }
.link { stroke: var(--link); stroke-linecap: round; }
.link.idle { stroke-dasharray: 2 4; }
.link:hover { stroke: var(--ink); }
.site circle { stroke: var(--card); }
.site .origin { fill: none; stroke: var(--ink); stroke-width: 2; }
.site text { fill: #fff; font-weight: 600; pointer-events: none; }
svg .name { fill: var(--ink); stroke: var(--card); stroke-width: 3; stroke-linejoin: round; paint-order: stroke; pointer-events: none; }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 2px 16px; margin: 12px 0 0; padding: 0;
  color: var(--soft); font-size: 13px; list-style: none; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 50%; }
@media print { section { break-inside: avoid; } * { print-color-adjust: exact; } }
</style>`;
