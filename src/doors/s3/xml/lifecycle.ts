import { ServiceError } from "../../../base/errors.ts";
import type { Content } from "../../../base/http/markup.ts";
import { randomId } from "../../../base/random-id.ts";
import type { LifecycleFilter, LifecycleRule } from "../../../store/lifecycle.ts";
import { parseIsoTime } from "../iso-time.ts";
import { invalidArgument } from "../request.ts";
import { MAX_OBJECT_TAGS, tagElements, tagsIn } from "../tags.ts";
import { notImplemented } from "../unsupported.ts";
import { malformedXml, type XmlNode } from "./read.ts";
import { element, elements, repeated, xmlTime } from "./write.ts";

const MAX_RULES = 1000;
const MAX_ID_LENGTH = 255;
const MAX_DAYS = 1_000_000;
const MAX_KEPT_VERSIONS = 100;
const DAY_MS = 86_400_000;
const CONDITIONS = ["Prefix", "Tag", "ObjectSizeGreaterThan", "ObjectSizeLessThan"];
const ACTIONS = ["Expiration", "NoncurrentVersionExpiration", "AbortIncompleteMultipartUpload"];

function count(node: XmlNode, name: string, most = MAX_DAYS): number | undefined {
  const value = node.integer(name);
  if (value === undefined || (value >= 1 && value <= most)) return value;
  throw invalidArgument(name, String(value), `<${name}> must be from 1 to ${most}.`);
}

function midnight(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const time = parseIsoTime(text);
  if (time % DAY_MS === 0) return time;
  throw invalidArgument("Date", text, "<Date> must be an ISO 8601 time at midnight UTC.");
}

/** A condition that was misread would expire more than was meant, so anything unexpected is refused. */
function readFilter(filter: XmlNode): LifecycleFilter {
  if (filter.only(...CONDITIONS, "And").children().length > 1)
    throw malformedXml("a <Filter> of several conditions needs <And>");
  const conditions = filter.child("And")?.only(...CONDITIONS) ?? filter;
  const tags = tagsIn(conditions, MAX_OBJECT_TAGS);
  return {
    prefix: conditions.text("Prefix"),
    tags: tags.length > 0 ? tags : undefined,
    largerThan: conditions.integer("ObjectSizeGreaterThan"),
    smallerThan: conditions.integer("ObjectSizeLessThan"),
  };
}

function readExpiration(node: XmlNode): LifecycleRule["expiration"] {
  node.only("Days", "Date", "ExpiredObjectDeleteMarker");
  const expiration = {
    days: count(node, "Days"),
    date: midnight(node.text("Date")),
    loneDeleteMarkers: node.boolean("ExpiredObjectDeleteMarker"),
  };
  if (node.children().length === 0 || Object.values(expiration).filter(Boolean).length > 1) {
    throw malformedXml("<Expiration> takes one of <Days>, <Date> and <ExpiredObjectDeleteMarker>");
  }
  return expiration;
}

function readNoncurrent(node: XmlNode): LifecycleRule["noncurrent"] {
  const days =
    count(node.only("NoncurrentDays", "NewerNoncurrentVersions"), "NoncurrentDays") ?? node.missing("NoncurrentDays");
  return { days, keep: count(node, "NewerNoncurrentVersions", MAX_KEPT_VERSIONS) };
}

function readRule(node: XmlNode): LifecycleRule {
  const transitions = node.children().filter(({ name }) => name.endsWith("Transition"));
  for (const transition of transitions) midnight(transition.text("Date"));
  if (transitions.length > 0) throw notImplemented("Transitions between storage classes are");
  node.only("ID", "Status", "Filter", "Prefix", ...ACTIONS);
  const id = node.text("ID") || randomId(16);
  if (id.length > MAX_ID_LENGTH)
    throw invalidArgument("ID", id, `A rule's ID has at most ${MAX_ID_LENGTH} characters.`);
  const [filter, prefix] = [node.child("Filter"), node.text("Prefix")];
  if (filter && prefix !== undefined) throw malformedXml("a rule has a <Filter> or a <Prefix>, not both");
  const [expiration, noncurrent, abort] = ACTIONS.map((name) => node.child(name));
  const rule: LifecycleRule = {
    id,
    enabled: (node.oneOf("Status", ["Enabled", "Disabled"]) ?? node.missing("Status")) === "Enabled",
    filter: filter ? readFilter(filter) : { prefix },
    legacy: prefix === undefined ? undefined : true,
    expiration: expiration && readExpiration(expiration),
    noncurrent: noncurrent && readNoncurrent(noncurrent),
    abortDays: abort && (count(abort, "DaysAfterInitiation") ?? abort.missing("DaysAfterInitiation")),
  };
  if (!expiration && !noncurrent && !abort) throw new ServiceError("InvalidRequest", `The rule "${id}" has no action.`);
  const { tags, largerThan, smallerThan } = rule.filter;
  if (
    (abort || rule.expiration?.loneDeleteMarkers) &&
    (tags || largerThan !== undefined || smallerThan !== undefined)
  ) {
    throw new ServiceError(
      "InvalidRequest",
      "A rule for unfinished uploads or delete markers can filter only by prefix.",
    );
  }
  return rule;
}

export function readLifecycle(configuration: XmlNode): LifecycleRule[] {
  const nodes = configuration.only("Rule").children();
  if (nodes.length === 0 || nodes.length > MAX_RULES) throw malformedXml(`it must have 1 to ${MAX_RULES} rules`);
  const rules = nodes.map(readRule);
  const ids = new Set<string>();
  const twin = rules.find(({ id }) => ids.size === ids.add(id).size);
  if (twin) throw invalidArgument("ID", twin.id, "Two rules have the same ID.");
  return rules;
}

function writeFilter({ prefix, tags = [], largerThan, smallerThan }: LifecycleFilter): Content {
  const conditions = [
    element("Prefix", prefix),
    tagElements(tags),
    elements({ ObjectSizeGreaterThan: largerThan, ObjectSizeLessThan: smallerThan }),
  ];
  const number = tags.length + [prefix, largerThan, smallerThan].filter((each) => each !== undefined).length;
  return number > 1 ? element("And", conditions) : conditions;
}

export function writeLifecycle(rules: readonly LifecycleRule[]): Content {
  return repeated("Rule", rules, ({ id, enabled, filter, legacy, expiration, noncurrent, abortDays }) =>
    elements({
      ID: id,
      ...(legacy ? { Prefix: filter.prefix } : { Filter: writeFilter(filter) }),
      Status: enabled ? "Enabled" : "Disabled",
      Expiration:
        expiration &&
        elements({
          Days: expiration.days,
          Date: expiration.date === undefined ? undefined : xmlTime(expiration.date),
          ExpiredObjectDeleteMarker: expiration.loneDeleteMarkers,
        }),
      NoncurrentVersionExpiration:
        noncurrent && elements({ NoncurrentDays: noncurrent.days, NewerNoncurrentVersions: noncurrent.keep }),
      AbortIncompleteMultipartUpload: element("DaysAfterInitiation", abortDays),
    }),
  );
}
