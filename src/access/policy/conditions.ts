import ipaddr from "ipaddr.js";
import { type ConditionKey, conditionKey, type Facts, LATER } from "./condition-keys.ts";
import { isObject, malformedPolicy, quoted, textsOf } from "./json.ts";
import { unescaped, Wildcard } from "./wildcard.ts";

/** Browsers send no longer Referer. A longer value is not matched, and counts against the request. */
const MAX_VALUE_LENGTH = 4096;

export interface Condition {
  asksObjectTags: boolean;
  /** It holds only for addresses in ranges of at most /8, or /32 in IPv6, which AWS does not count as public. */
  fixesAddress: boolean;
  /** The sum of its wildcards' costs. */
  cost: number;
  holds(facts: Facts): boolean | typeof LATER | undefined;
}

/** One of the values that a condition lists. */
interface Matcher {
  matches(value: string): boolean;
  cost?: number;
  isNarrowRange?: boolean;
}

interface Operator {
  type: ConditionKey["type"];
  negated?: boolean;
  /** Undefined if the text is not a value of this type. */
  read(text: string): Matcher | undefined;
}

function sameText(fold: (text: string) => string): Operator["read"] {
  return (text) => {
    const wanted = fold(unescaped(text));
    return { matches: (value) => fold(value) === wanted };
  };
}

function range(text: string): Matcher | undefined {
  const [address = "", bits] = text.split("/");
  // ipaddr.js would also take "10" or "10.1", as inet_aton does.
  if (!ipaddr.IPv4.isValidFourPartDecimal(address) && !ipaddr.IPv6.isValid(address)) return undefined;
  const cidr = bits === undefined ? `${text}/${address.includes(":") ? 128 : 32}` : text;
  if (!ipaddr.isValidCIDR(cidr)) return undefined;
  const [network, length] = ipaddr.parseCIDR(cidr);
  return {
    isNarrowRange: length >= (network.kind() === "ipv4" ? 8 : 32),
    matches(value) {
      const client = ipaddr.process(value);
      return client.kind() === network.kind() && client.match(network, length);
    },
  };
}

function toNumber(text: string): number {
  return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
}

function toTime(text: string): number {
  return /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : toNumber(text) * 1000;
}

const ORDERS: Record<string, (value: number, bound: number) => boolean> = {
  Equals: (value, bound) => value === bound,
  LessThan: (value, bound) => value < bound,
  LessThanEquals: (value, bound) => value <= bound,
  GreaterThan: (value, bound) => value > bound,
  GreaterThanEquals: (value, bound) => value >= bound,
};

function ordered(type: "Numeric" | "Date", parse: (text: string) => number): [string, Operator][] {
  return Object.entries(ORDERS).map(([name, compare]) => {
    const read = (text: string): Matcher | undefined => {
      const bound = parse(text);
      return Number.isNaN(bound) ? undefined : { matches: (value) => compare(parse(value), bound) };
    };
    return [type + name, { type, read }];
  });
}

const ignoringCase = sameText((text) => text.toLowerCase());
const BOOL: Operator = {
  type: "Bool",
  read: (text) => (/^(true|false)$/i.test(text) ? ignoringCase(text) : undefined),
};

const OPERATORS = new Map<string, Operator>([
  ["StringEquals", { type: "String", read: sameText(String) }],
  ["StringEqualsIgnoreCase", { type: "String", read: ignoringCase }],
  ["StringLike", { type: "String", read: (text) => new Wildcard(text) }],
  ["IpAddress", { type: "IpAddress", read: range }],
  ["Bool", BOOL],
  ["Null", BOOL],
  ...ordered("Numeric", toNumber),
  ...ordered("Date", toTime),
]);

function operatorNamed(name: string): Operator | undefined {
  const positive = name.replace(/^(String|Numeric|Date)Not(?=Equals|Like)|^Not(?=IpAddress)/, "$1");
  const operator = OPERATORS.get(positive);
  return operator && { ...operator, negated: positive !== name };
}

/** A batch or an archive asks about many keys, and the answer for its request is worked out once. */
function oncePerRequest(holds: Condition["holds"]): Condition["holds"] {
  const answers = new WeakMap<object, ReturnType<Condition["holds"]>>();
  return (facts) => {
    const request = facts.context && (facts.headers ?? facts.context);
    if (!request) return holds(facts);
    if (!answers.has(request)) answers.set(request, holds(facts));
    return answers.get(request);
  };
}

function readCondition(operatorName: string, keyName: string, listed: unknown): Condition {
  const [, quantifier, name = "", ifExists] =
    /^(?:For(AllValues|AnyValue):)?(.*?)(IfExists)?$/s.exec(operatorName) ?? [];
  const operator = operatorNamed(name);
  if (!operator || (name === "Null" && name !== operatorName)) {
    throw malformedPolicy(`The condition operator ${quoted(operatorName)} is not supported.`);
  }
  const key = conditionKey(keyName);
  if (!key) throw malformedPolicy(`The condition key ${quoted(keyName)} is not supported.`);
  if (name !== "Null" && operator.type !== "String" && operator.type !== key.type) {
    throw malformedPolicy(`${operatorName} does not apply to ${quoted(keyName)}. Use a ${key.type} operator.`);
  }
  const matchers = textsOf(quoted(keyName), listed).map((text) => {
    const matcher = operator.read(text);
    if (!matcher) throw malformedPolicy(`${quoted(text)} is not a valid value for ${operatorName}.`);
    return matcher;
  });
  const { negated = false } = operator;
  const fits = (value: string): boolean => matchers.some((matcher) => matcher.matches(value)) !== negated;
  const needsAll = quantifier ? quantifier === "AllValues" : negated;
  const holds: Condition["holds"] = (facts) => {
    const values = key.values(facts);
    if (values === undefined || values === LATER) return values;
    if (name === "Null") return fits(String(values.length === 0));
    if (values.some((value) => value.length > MAX_VALUE_LENGTH)) return undefined;
    if (values.length === 0 && ifExists) return true;
    return needsAll ? values.every(fits) : values.some(fits);
  };
  return {
    asksObjectTags: key.of === "object",
    fixesAddress: !negated && matchers.every(({ isNarrowRange }) => isNarrowRange),
    cost: matchers.reduce((sum, { cost = 0 }) => sum + cost, 0),
    holds: key.of === "request" ? oncePerRequest(holds) : holds,
  };
}

/** A statement's `Condition`. The statement applies when all of these hold. */
export function readConditions(block: unknown = {}): Condition[] {
  if (!isObject(block)) throw malformedPolicy("Condition must be an object.");
  return Object.entries(block).flatMap(([operator, keys]) => {
    if (!isObject(keys) || Object.keys(keys).length === 0) {
      throw malformedPolicy(`The condition ${quoted(operator)} must be an object of keys and their values.`);
    }
    return Object.entries(keys).map(([key, listed]) => readCondition(operator, key, listed));
  });
}
