import { ServiceError } from "../../base/errors.ts";
import { ACTIONS, BUCKET_ACTIONS, OBJECT_ACTIONS } from "./actions.ts";
import { type Condition, readConditions } from "./conditions.ts";
import { isObject, malformedPolicy, parseJson, quoted, textsOf } from "./json.ts";
import { SLOW_STEP_COST, Wildcard } from "./wildcard.ts";

export const MAX_POLICY_BYTES = 20 * 1024;
/** Resources are matched against each key of a batch, and conditions once a request. */
const MAX_COST = { resources: 400, conditions: 2048 };
const ARN = "arn:aws:s3:::";
const FIELDS = "Sid Effect Principal NotPrincipal Action NotAction Resource NotResource Condition".split(" ");
/** These do not read the object, so its tags are unknown to them. */
const WITHOUT_OBJECT_TAGS = ["PutObject", "DeleteObject", "DeleteObjectVersion"];

export interface Statement {
  effect: "Allow" | "Deny";
  actions: ReadonlySet<string>;
  /** Patterns for `BUCKET` and `BUCKET/KEY`. */
  resources: Wildcard[];
  notResource: boolean;
  conditions: Condition[];
}

export interface Policy {
  statements: Statement[];
  /** It allows something without limiting that to a range of addresses. */
  isPublic: boolean;
}

function fieldsOf(what: string, value: unknown, names: string[]): Record<string, unknown> {
  if (!isObject(value)) throw malformedPolicy(`${what} must be a JSON object.`);
  const unknown = Object.keys(value).find((name) => !names.includes(name));
  if (unknown !== undefined) throw malformedPolicy(`${what} cannot have the field ${quoted(unknown)}.`);
  return value;
}

function checkPrincipal({ Principal: principal, NotPrincipal: excluded }: Record<string, unknown>): void {
  const advice = 'A policy here applies to everyone ("*"). To give one user access, make a grant: "selvedge share".';
  if (excluded !== undefined) throw malformedPolicy(`NotPrincipal is not supported. ${advice}`);
  if (principal === undefined) throw malformedPolicy('Principal is missing. Write "Principal": "*".');
  const kinds = isObject(principal) ? Object.entries(principal) : [["AWS", principal] as const];
  if (kinds.length === 0) throw malformedPolicy(`Principal is empty. ${advice}`);
  for (const [kind, names] of kinds) {
    const named = textsOf("Principal", names).find((name) => name !== "*" || kind !== "AWS");
    if (named !== undefined) throw malformedPolicy(`Principal names ${quoted(named)}. ${advice}`);
  }
}

/** The values of `Action` or `NotAction`, or of `Resource` or `NotResource`. */
function either(fields: Record<string, unknown>, name: string): { texts: string[]; not: boolean } {
  const [listed, excluded] = [fields[name], fields[`Not${name}`]];
  if ((listed === undefined) === (excluded === undefined)) throw malformedPolicy(`Give one of ${name} and Not${name}.`);
  return { texts: textsOf(name, listed ?? excluded), not: excluded !== undefined };
}

function actionsOf(fields: Record<string, unknown>): Set<string> {
  const { texts, not } = either(fields, "Action");
  const named = new Set(
    [...new Set(texts)].flatMap((text) => {
      const pattern = new Wildcard(text.toLowerCase());
      const actions = ACTIONS.filter((action) => pattern.matches(`s3:${action.toLowerCase()}`));
      if (actions.length === 0) throw malformedPolicy(`Policy has invalid action ${quoted(text)}.`);
      return actions;
    }),
  );
  return not ? new Set(ACTIONS.filter((action) => !named.has(action))) : named;
}

/** A resource without its ARN's start. It must be able to match the bucket, or objects in it. */
function resourceOf(text: string, bucket: string): string {
  const path = text === "*" ? text : text.startsWith(ARN) ? text.slice(ARN.length) : "";
  if (new Wildcard(path.split("/")[0] ?? "").matches(bucket)) return path;
  throw malformedPolicy(
    `Policy has invalid resource ${quoted(text)}. It must be ${ARN}${bucket}, or start with ${ARN}${bucket}/.`,
  );
}

/** A Deny that could never apply would look like protection and give none. */
function checkDenyApplies({ actions, resources }: Statement, paths: string[], bucket: string): void {
  const onBucket = resources.some((resource) => resource.matches(bucket));
  const onObjects = paths.some((path) => /[/*]/.test(path));
  const covers = (names: string[]): boolean => names.some((name) => actions.has(name));
  if ((onBucket && covers(BUCKET_ACTIONS)) || (onObjects && covers(OBJECT_ACTIONS))) return;
  throw malformedPolicy(
    `Action does not apply to any resource in the statement. The bucket is ${ARN}${bucket}, and its objects are ${ARN}${bucket}/*.`,
  );
}

function readStatement(value: unknown, bucket: string): Statement {
  const fields = fieldsOf("A statement", value, FIELDS);
  const effect = fields.Effect;
  if (effect !== "Allow" && effect !== "Deny") throw malformedPolicy('Effect must be "Allow" or "Deny".');
  checkPrincipal(fields);
  const actions = actionsOf(fields);
  const { texts, not: notResource } = either(fields, "Resource");
  const paths = texts.map((text) => resourceOf(text, bucket));
  const conditions = readConditions(fields.Condition);
  const unsupported = WITHOUT_OBJECT_TAGS.find((action) => actions.has(action));
  if (unsupported && conditions.some(({ asksObjectTags }) => asksObjectTags)) {
    throw malformedPolicy(`s3:ExistingObjectTag cannot be a condition of s3:${unsupported}.`);
  }
  const resources = paths.map((path) => new Wildcard(path));
  const statement: Statement = { effect, actions, resources, notResource, conditions };
  if (effect === "Deny" && !notResource) checkDenyApplies(statement, paths, bucket);
  return statement;
}

function checkCost(statements: Statement[], part: keyof typeof MAX_COST): void {
  const cost = statements.flatMap<{ cost: number }>((each) => each[part]).reduce((sum, each) => sum + each.cost, 0);
  if (cost <= MAX_COST[part]) return;
  throw malformedPolicy(
    `The wildcards in the policy's ${part} cost ${cost}, and may cost ${MAX_COST[part]}. Each character after a * ` +
      `costs 1. Each ?, and each part between two *, costs ${SLOW_STEP_COST} more.`,
  );
}

/** Reads a bucket policy. It throws MalformedPolicy, naming the part, for anything that could not be enforced. */
export function parsePolicy(text: string, bucket: string): Policy {
  const { Version: version, Statement: listed } = fieldsOf("A policy", parseJson(text), ["Version", "Id", "Statement"]);
  if (version !== undefined && version !== "2012-10-17" && version !== "2008-10-17") {
    throw malformedPolicy('Version must be "2012-10-17".');
  }
  const values: unknown[] = Array.isArray(listed) ? listed : listed === undefined ? [] : [listed];
  if (values.length === 0) throw malformedPolicy("A policy needs at least one Statement.");
  const statements = values.map((value, index) => {
    try {
      return readStatement(value, bucket);
    } catch (error) {
      throw error instanceof ServiceError ? malformedPolicy(`Statement ${index + 1}: ${error.message}`) : error;
    }
  });
  checkCost(statements, "resources");
  checkCost(statements, "conditions");
  const isPublic = statements.some(
    ({ effect, conditions }) => effect === "Allow" && !conditions.some(({ fixesAddress }) => fixesAddress),
  );
  return { statements, isPublic };
}
