import { ServiceError } from "../../base/errors.ts";
import { type Effect, EVENT_TYPES } from "../../store/changes.ts";

const MAX_RULES = 100;
const MAX_ID_LENGTH = 255;
const MAX_FILTER_LENGTH = 1024;

const EVENT_NAMES = ["s3:ObjectCreated:*", "s3:ObjectRemoved:*", ...EVENT_TYPES.map((type) => `s3:${type}`)].sort();
const REPORTED_AS_PUT = ["s3:ObjectCreated:Post", "s3:ObjectCreated:CompleteMultipartUpload"];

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
      const advice = REPORTED_AS_PUT.includes(name)
        ? "s3:ObjectCreated:Put covers form uploads and completed multipart uploads"
        : `The types are ${EVENT_NAMES.join(", ")}`;
      throw invalidRule(`The event type "${name}" is not supported. ${advice}.`, "Event", name);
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

export function matches({ events, prefix = "", suffix = "" }: EventRule, { type, key }: Effect): boolean {
  const named = events.includes(`s3:${type}`) || events.includes(`s3:${type.replace(/:.*/, ":*")}`);
  return named && key.startsWith(prefix) && key.endsWith(suffix);
}
