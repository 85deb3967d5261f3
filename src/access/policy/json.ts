import { ServiceError } from "../../base/errors.ts";

export function malformedPolicy(message: string): ServiceError {
  return new ServiceError("MalformedPolicy", message);
}

/** A part of a policy, as a message quotes it. */
export function quoted(value: unknown): string {
  const text = typeof value === "string" ? JSON.stringify(value) : typeof value;
  return text.length > 200 ? `${text.slice(0, 200).toWellFormed()}…"` : text;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A policy may give one value where a list is expected, and numbers and booleans without quotes. */
export function textsOf(name: string, value: unknown): string[] {
  const values: unknown[] = Array.isArray(value) ? value : [value];
  if (values.length === 0 || values.some((each) => typeof each === "object" || each === undefined)) {
    throw malformedPolicy(`${name} must be a string, or a list of strings that is not empty.`);
  }
  const texts = values.map(String);
  const variable = texts.find((text) => /\$\{(?![*?$]\})/.test(text));
  if (variable) throw malformedPolicy(`${name} has a policy variable, which is not supported: ${quoted(variable)}.`);
  return texts;
}

/** `JSON.parse` keeps only the last of two fields with one name, which would drop a statement or a condition. */
export function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw malformedPolicy(`The policy is not valid JSON: ${error instanceof Error ? error.message : error}`);
  }
  const open: Set<string>[] = [];
  for (const [token, name, colon] of text.matchAll(/("(?:[^"\\]|\\.)*")\s*(:)?|[{}]/g)) {
    if (token === "{") open.push(new Set());
    if (token === "}") open.pop();
    if (!name || !colon) continue;
    const field: string = JSON.parse(name);
    if (open.at(-1)?.has(field)) throw malformedPolicy(`The policy has ${quoted(field)} twice in one object.`);
    open.at(-1)?.add(field);
  }
  return value;
}
