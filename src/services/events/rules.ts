import { ServiceError } from "../../base/errors.ts";
import { type Effect, EVENT_TYPES } from "../../store/changes.ts";

const MAX_RULES = 100;
const MAX_ID_LENGTH = 255;
const MAX_FILTER_LENGTH = 1024;

/** Each selects some of the events that `ObjectCreated:Put` selects. */
const KINDS_OF_PUT = ["ObjectCreated:Post", "ObjectCreated:CompleteMultipartUpload"];
const EVENT_NAMES = ["ObjectCreated:*", "ObjectRemoved:*", ...EVENT_TYPES, ...KINDS_OF_PUT]
  .map((type) => `s3:${type}`)
  .sort();

/** S3's word for the kind of a destination. It changes nothing in delivery, and is kept so that it reads back. */
export type RuleForm = "Topic" | "Queue" | "CloudFunction";

export interface EventRule {
  id: string;
  /** An ARN. */
  destination: string;
  /** Such as `s3:ObjectCreated:*`. */
  events: string[];
  prefix?: string;
  suffix?: string;
  form: RuleForm;
}

export function invalidRule(message: string, name: string, value: string): ServiceError {
  return new ServiceError("InvalidArgument", message, { details: { ArgumentName: name, ArgumentValue: value } });
}

function checkRule({ id, events, prefix = "", suffix = "" }: EventRule): void {
  if (id === "" || id.length > MAX_ID_LENGTH) {
    throw invalidRule(`A rule's id has 1 to ${MAX_ID_LENGTH} characters.`, "Id", id);
  }
  if (events.length === 0) throw invalidRule(`The rule "${id}" names no event type.`, "Event", "");
  for (const [index, name] of events.entries()) {
    if (!EVENT_NAMES.includes(name)) {
      throw invalidRule(
        `The event type "${name}" is not supported. The types are ${EVENT_NAMES.join(", ")}.`,
        "Event",
        name,
      );
    }
    if (events.indexOf(name) < index) throw invalidRule(`The rule "${id}" names ${name} twice.`, "Event", name);
  }
  for (const [name, filter] of Object.entries({ prefix, suffix })) {
    if ([...filter].length > MAX_FILTER_LENGTH) {
      throw invalidRule(`A ${name} filter has at most ${MAX_FILTER_LENGTH} characters.`, "FilterRule.Name", name);
    }
  }
}

export function checkRules(rules: readonly EventRule[]): void {
  if (rules.length > MAX_RULES) {
    throw new ServiceError("InvalidArgument", `A bucket has at most ${MAX_RULES} event rules.`);
  }
  for (const [index, rule] of rules.entries()) {
    checkRule(rule);
    if (rules.findIndex(({ id }) => id === rule.id) < index) {
      throw invalidRule(`Two rules have the id "${rule.id}".`, "Id", rule.id);
    }
  }
}

/** AWS wants a filter URL-encoded, as in `day%3D1/`, and Storj as the key is written. Both forms match. */
function spellings(filter: string): string[] {
  if (!/[%+]/.test(filter)) return [filter];
  try {
    return [filter, decodeURIComponent(filter.replaceAll("+", " "))];
  } catch {
    return [filter];
  }
}

export function matches({ events, prefix = "", suffix = "" }: EventRule, { type, via, key }: Effect): boolean {
  const names = [type, type.replace(/:.*/, ":*"), ...(via ? [`ObjectCreated:${via}`] : [])];
  return (
    names.some((name) => events.includes(`s3:${name}`)) &&
    spellings(prefix).some((start) => key.startsWith(start)) &&
    spellings(suffix).some((end) => key.endsWith(end))
  );
}
