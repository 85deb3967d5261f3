type Tags = readonly { key: string; value: string }[];

/** Where a request came from. A door's `RequestContext` is one. */
export interface Connection {
  address?: string;
  url: { secure: boolean };
  request?: Request;
}

/** For what the server writes by itself, such as delivered logs. */
export const INTERNAL: Connection = { url: { secure: true } };

/** A fact that is not known yet. It counts in the request's favour, and the caller authorises again once it is known. */
export const LATER = "later";

/** What a policy's conditions can ask about a request. */
export interface Facts {
  /** Without it, every condition on the connection counts against the request. */
  context?: Connection;
  /** The object's tags. Without them, every condition on them counts against the request. */
  tags?: Tags | typeof LATER;
  /** The tags that the request sets. */
  requestTags?: Tags | typeof LATER;
  /** S3's headers, or a form's fields. */
  headers?: ReadonlyMap<string, string>;
  /** The request continues a multipart upload, whose ACL, tags and encryption were authorised when it was created. */
  continuesUpload?: boolean;
  /** The parameters of a listing. */
  listing?: { prefix: string; delimiter?: string; maxKeys?: string };
}

/** No values if the request lacks the key, and undefined if the caller did not say. */
export type Values = string[] | typeof LATER | undefined;

export interface ConditionKey {
  type: "String" | "Numeric" | "Date" | "Bool" | "IpAddress";
  /** What it is read from. A key of the "request" has one value throughout a request. */
  of: "request" | "object" | "operation";
  values(facts: Facts): Values;
}

function present(value: string | number | boolean | null | undefined): string[] {
  return value === undefined || value === null ? [] : [String(value)];
}

function ofConnection(
  type: ConditionKey["type"],
  read: (connection: Connection) => string | number | boolean | null | undefined,
): ConditionKey {
  return { type, of: "request", values: ({ context }) => context && present(read(context)) };
}

function ofListing(type: ConditionKey["type"], name: keyof NonNullable<Facts["listing"]>): ConditionKey {
  return { type, of: "operation", values: ({ listing }) => present(listing?.[name]) };
}

function ofHeader(name: string, ofNewObject: boolean): [string, ConditionKey] {
  const values = ({ headers, continuesUpload }: Facts): Values =>
    ofNewObject && continuesUpload ? LATER : present(headers?.get(name));
  return [`s3:${name}`, { type: "String", of: "request", values }];
}

function ofRequestTags(read: (tags: Tags) => string[]): ConditionKey {
  const values = ({ requestTags = [], continuesUpload }: Facts): Values =>
    continuesUpload || requestTags === LATER ? LATER : read(requestTags);
  return { type: "String", of: "operation", values };
}

function tlsVersion({ url, request }: Connection): string | undefined {
  const version = request?.cf?.tlsVersion;
  return url.secure && typeof version === "string" && version ? version.replace("TLSv", "") : undefined;
}

const NEW_OBJECT_HEADERS = `acl grant-read grant-write grant-read-acp grant-write-acp grant-full-control storage-class
  server-side-encryption server-side-encryption-customer-algorithm server-side-encryption-aws-kms-key-id
  website-redirect-location`.split(/\s+/);

/** By lower-case name. */
const KEYS = new Map<string, ConditionKey>([
  ["aws:sourceip", ofConnection("IpAddress", ({ address }) => address)],
  ["aws:securetransport", ofConnection("Bool", ({ url }) => url.secure)],
  ["aws:referer", ofConnection("String", ({ request }) => request?.headers.get("referer"))],
  ["aws:useragent", ofConnection("String", ({ request }) => request?.headers.get("user-agent"))],
  ["aws:principalisawsservice", ofConnection("Bool", (connection) => connection === INTERNAL)],
  ["s3:tlsversion", ofConnection("Numeric", tlsVersion)],
  ["aws:currenttime", { type: "Date", of: "request", values: () => [new Date().toISOString()] }],
  ["s3:prefix", ofListing("String", "prefix")],
  ["s3:delimiter", ofListing("String", "delimiter")],
  ["s3:max-keys", ofListing("Numeric", "maxKeys")],
  ["s3:requestobjecttagkeys", ofRequestTags((tags) => tags.map(({ key }) => key))],
  ...NEW_OBJECT_HEADERS.map((name) => ofHeader(`x-amz-${name}`, true)),
  ...["copy-source", "metadata-directive", "content-sha256"].map((name) => ofHeader(`x-amz-${name}`, false)),
]);

/** Undefined for a key that is not supported. A key's name ignores case, and a tag's name in it does not. */
export function conditionKey(name: string): ConditionKey | undefined {
  const [, kind, tagName] = /^s3:(Existing|Request)ObjectTag\/(.+)$/is.exec(name) ?? [];
  if (!kind) return KEYS.get(name.toLowerCase());
  const read = (tags: Tags): string[] => tags.filter(({ key }) => key === tagName).map(({ value }) => value);
  if (kind.toLowerCase() === "request") return ofRequestTags(read);
  return { type: "String", of: "object", values: ({ tags }) => (typeof tags === "object" ? read(tags) : tags) };
}
