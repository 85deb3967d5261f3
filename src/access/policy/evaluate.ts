import { LRUCache } from "lru-cache";
import { hasCode } from "../../base/errors.ts";
import { ACTIONS, OBJECT_ACTIONS, OWNER_ACTIONS, onVersion } from "./actions.ts";
import { type Facts, LATER } from "./condition-keys.ts";
import { type Policy, parsePolicy, type Statement } from "./parse.ts";

/** One action, on a bucket or on an object. */
export interface Question extends Facts {
  action: string;
  bucketName: string;
  /** Absent for an action on objects if the keys are not known yet. Each is then authorised by itself. */
  key?: string;
}

/** A policy that a newer release saved may have parts that this one cannot read. */
const DENY_ALL: Policy = {
  statements: [{ effect: "Deny", actions: new Set(ACTIONS), resources: [], notResource: true, conditions: [] }],
  isPublic: false,
};

const parsed = new LRUCache<string, Policy>({
  max: 1000,
  maxSize: 512 * 1024,
  sizeCalculation: (_, text) => text.length,
});

/** A stored policy, parsed once in each isolate. */
export function policyOf(text: string, bucketName: string): Policy {
  let policy = parsed.get(text);
  if (policy) return policy;
  try {
    policy = parsePolicy(text, bucketName);
  } catch (error) {
    if (!hasCode(error, "MalformedPolicy")) throw error;
    return DENY_ALL;
  }
  parsed.set(text, policy);
  return policy;
}

function covers({ effect, actions, resources, notResource }: Statement, question: Question): boolean {
  const { action, bucketName, key } = question;
  if (key === undefined && OBJECT_ACTIONS.includes(action)) {
    return effect === "Allow" && (actions.has(action) || actions.has(onVersion(action)));
  }
  if (!actions.has(action) || OWNER_ACTIONS.includes(action)) return false;
  const resource = key === undefined ? bucketName : `${bucketName}/${key}`;
  return resources.some((pattern) => pattern.matches(resource)) !== notResource;
}

/** Whether some statement with this effect applies. */
export function hasStatement({ statements }: Policy, effect: Statement["effect"], question: Question): boolean {
  return statements.some(
    (statement) =>
      statement.effect === effect &&
      covers(statement, question) &&
      statement.conditions.every((condition) => {
        const holds = condition.holds(question);
        return holds === LATER ? effect === "Allow" : (holds ?? effect === "Deny");
      }),
  );
}

export function asksObjectTags({ statements }: Policy, question: Question): boolean {
  return statements.some(
    (each) => each.conditions.some(({ asksObjectTags }) => asksObjectTags) && covers(each, question),
  );
}
