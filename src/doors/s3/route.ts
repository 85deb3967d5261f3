import { ServiceError } from "../../base/errors.ts";
import type { Operation } from "./operation.ts";
import { OPERATIONS } from "./operations/table.ts";
import type { S3Request } from "./request.ts";
import { notImplemented } from "./unsupported.ts";

export interface Routed {
  name: string;
  operation: Operation;
}

/** S3's subresources that select no operation of ours. */
const FOREIGN =
  `abac accelerate analytics encryption intelligent-tiering inventory metadataConfiguration metadataTable metrics
  ownershipControls policy policyStatus publicAccessBlock replication restore select session torrent website`.split(
    /\s+/,
  );
/** They sign a request, or, starting with x-, mark it for the caller's own logs. */
const HARMLESS = /^(x-|(AWSAccessKeyId|Signature|Expires|content-type|content-md5)$)/i;

const LEVELS = {
  service: "service",
  name: "bucket",
  bucket: "bucket",
  form: "bucket",
  object: "object",
  content: "object",
};
const ALL: Routed[] = Object.entries(OPERATIONS).map(([name, operation]) => ({ name, operation }));
const SUBRESOURCES = new Set([...FOREIGN, ...ALL.flatMap(({ operation }) => operation.subresource ?? [])]);
const specificity = ({ operation }: Routed): number => (operation.subresource ? 2 : 0) + (operation.header ? 1 : 0);
const CANDIDATES = Map.groupBy(
  ALL.toSorted((a, b) => specificity(b) - specificity(a)),
  ({ operation }) => `${operation.method} ${LEVELS[operation.on]}`,
);

/**
 * A parameter that the operation does not take is refused, since it may be a subresource that we do not know. Only a
 * read may carry one, as browsers do to defeat a cache: `?v=2` or `?1700000000`.
 */
function isStranger({ method, subresource, parameters }: Operation, name: string, value: string): boolean {
  if (name === subresource || parameters?.includes(name) || name === "" || HARMLESS.test(name)) return false;
  const reading = method === "GET" || method === "HEAD";
  return !reading || SUBRESOURCES.has(name) || (value === "" && !/^\d/.test(name));
}

/** The one operation that a request asks for. */
export function route({ method, bucketName, key, query, headers }: S3Request): Routed {
  const level = key ? "object" : bucketName ? "bucket" : "service";
  const routed = CANDIDATES.get(`${method} ${level}`)?.find(
    ({ operation: { subresource, header } }) =>
      (!subresource || query.has(subresource)) && (!header || headers.has(header)),
  );
  for (const [name, value] of query) {
    if (routed ? isStranger(routed.operation, name, value) : !HARMLESS.test(name)) {
      throw notImplemented(`${method} on ${level === "object" ? "an" : "a"} ${level} with "?${name}" is`);
    }
  }
  if (routed) return routed;
  throw new ServiceError("MethodNotAllowed", "The specified method is not allowed against this resource.", {
    details: { Method: method, ResourceType: level.toUpperCase() },
  });
}
