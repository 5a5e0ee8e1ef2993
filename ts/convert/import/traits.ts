// What using a module or a global may do. Whatever is not listed here may do anything, so a gap in these lists only
// makes targets larger.

/** What some code may do, and what it may give. */
export interface Traits {
  /** It reads what other statements may write: files, the environment, the network. */
  reads?: boolean;
  writes?: boolean;
  /** It may change the objects that it is given. */
  alters?: boolean;
  /** It may give something that cannot be stored. */
  unstorable?: boolean;
  /** It gives a table of Arrow, Polars or arquero, or another of their objects. */
  table?: boolean;
  /** It gives a promise. */
  async?: boolean;
  /** It calls back later, in a way that no command would wait for. */
  callsBack?: boolean;
}

export const ANYTHING: Traits = { reads: true, writes: true, alters: true, unstorable: true };

type Rules = [names: RegExp, traits: Traits][];

const GLOBALS: Rules = [
  [
    /^(undefined|NaN|Infinity|Math|JSON|Object|Array|String|Number|Boolean|BigInt|Date|RegExp|Map|Set|\w*Error|Buffer)$/,
    {},
  ],
  [
    /^(\w+\d+(Clamped)?Array|ArrayBuffer|DataView|parse(Int|Float)|is(NaN|Finite)|(en|de)codeURI(Component)?|atob|btoa)$/,
    {},
  ],
  [
    /^(structuredClone|console|performance|arguments|__dirname|__filename)$|^process\.(stdout|stderr|platform|hrtime)$/,
    {},
  ],
  [/^Promise$/, { async: true }],
  [/^(Intl|Symbol|URL|URLSearchParams|Text(En|De)coder|Weak\w+|Proxy|Reflect|Abort\w+|crypto)$/, { unstorable: true }],
  [/^(set|clear)(Timeout|Interval|Immediate)$/, { async: true }],
  [/^process\.(env|argv|cwd)$/, { reads: true }],
  [/^fetch$/, { reads: true, writes: true, unstorable: true, async: true }],
];

/** By `module:export`. */
const MODULES: Rules = [
  [/^(path|os|assert(\/strict)?|querystring):|^url:fileURLToPath$|^util:(format|inspect)$|^zlib:\w+Sync$/, {}],
  [/^(url|crypto):/, { unstorable: true }],
  [/^timers\/promises:/, { async: true }],
  [/^fs:(readFile|readdir|exists|realpath)Sync$/, { reads: true }],
  [/^fs:l?statSync$/, { reads: true, unstorable: true }],
  [/^fs\/promises:(readFile|readdir|access)$/, { reads: true, async: true }],
  [/^fs:(writeFile|appendFile|copyFile|cp|mkdir|rm|unlink|rename)Sync$/, { writes: true }],
  [/^fs\/promises:(writeFile|appendFile|copyFile|cp|mkdir|rm|unlink|rename)$/, { writes: true, async: true }],
  [/^child_process:exec(File)?Sync$/, { reads: true, writes: true }],
  [/^(fs\/promises|stream\/promises):|^child_process:spawnSync$/, { ...ANYTHING, alters: false, async: true }],
  [
    /^(fs|child_process|https?|net|readline|stream|zlib|worker_threads):/,
    { ...ANYTHING, alters: false, callsBack: true },
  ],
  [/^arquero:(load\w*|from\w+Stream)$/, { table: true, reads: true, async: true }],
  [/^nodejs-polars:(read|scan)/, { table: true, reads: true }],
  [/^(arquero|apache-arrow|nodejs-polars):/, { table: true }],
  [
    /^d3(-dsv|-array)?:([ct]sv(Parse|Format)\w*|autoType|sum|mean|median|m(in|ax)(Index)?|extent|quantile|variance|deviation)$/,
    {},
  ],
  [
    /^d3(-array)?:(range|count|(a|de)scending|rollups|groups|flat(Rollup|Group)|sort|zip|cross|pairs|least|greatest)$/,
    {},
  ],
  [/^(csv-(parse|stringify)\/sync|papaparse|yaml|js-yaml|date-fns):(?!.*[dD]ocument)/, {}],
  [
    /^simple-statistics:(?!.*(Line|InPlace|Classifier|Model|quickselect))|^lodash(-es)?:(\w+By|sum|mean|uniq|chunk|range|zip|round)$/,
    {},
  ],
  [
    /^d3(-\w+)?:(?!(csv|tsv|json|text|xml|shuffle\w*|quickselect)$)|^(@observablehq\/plot|dayjs|luxon|mathjs|zod):/,
    { unstorable: true },
  ],
  [/^(lodash(-es)?|simple-statistics|ml-[\w-]+|regression):/, { alters: true, unstorable: true }],
];

export function globalTraits(name: string, member: string | null): Traits {
  return GLOBALS.find(([names]) => names.test(name) || names.test(`${name}.${member}`))?.[1] ?? ANYTHING;
}

export function moduleTraits(source: string, name: string): Traits {
  return MODULES.find(([names]) => names.test(`${source}:${name}`))?.[1] ?? ANYTHING;
}

/** The traits of code that does all of these. */
export function combined(all: Traits[]): Traits {
  return Object.fromEntries(all.flatMap((traits) => Object.entries(traits).filter(([, holds]) => holds)));
}
