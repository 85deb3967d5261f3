import { ServiceError } from "../../../base/errors.ts";
import type { Content } from "../../../base/http/markup.ts";
import type { CorsRule } from "../../../store/settings.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { malformedXml, type XmlNode } from "../xml/read.ts";
import { element, repeated } from "../xml/write.ts";

const MAX_RULES = 100;
const MAX_BODY_BYTES = 64 * 1024;
const OF_BUCKET = { on: "bucket", subresource: "cors" } as const;

const LISTS = {
  AllowedOrigin: { valid: /^[^*\s]*(\*[^*\s]*)?$/, expected: "an origin with at most one *" },
  AllowedMethod: { valid: /^(GET|PUT|HEAD|POST|DELETE)$/, expected: "GET, PUT, HEAD, POST or DELETE" },
  AllowedHeader: { valid: /^[\w.-]*(\*[\w.-]*)?$/, expected: "a header's name with at most one *" },
  ExposeHeader: { valid: /^([\w.-]+|\*)$/, expected: "a header's name" },
};

function readRule(rule: XmlNode): CorsRule {
  rule.only("ID", "MaxAgeSeconds", ...Object.keys(LISTS));
  const list = (name: keyof typeof LISTS): string[] =>
    rule.children(name).map((item) => {
      const value = item.value.trim();
      if (LISTS[name].valid.test(value)) return value;
      throw new ServiceError("InvalidRequest", `<${name}> must be ${LISTS[name].expected}, and is "${value}".`);
    });
  const [origins, methods] = [list("AllowedOrigin"), list("AllowedMethod")];
  if (origins.length === 0) rule.missing("AllowedOrigin");
  if (methods.length === 0) rule.missing("AllowedMethod");
  const [headers, expose] = [list("AllowedHeader"), list("ExposeHeader")];
  return { id: rule.text("ID"), origins, methods, headers, expose, maxAgeSeconds: rule.integer("MaxAgeSeconds") };
}

function writeRule({ id, origins, methods, headers, expose, maxAgeSeconds }: CorsRule): Content {
  const lists = { AllowedOrigin: origins, AllowedMethod: methods, AllowedHeader: headers, ExposeHeader: expose };
  return [
    element("ID", id),
    Object.entries(lists).map(([name, items]) => repeated(name, items, String)),
    element("MaxAgeSeconds", maxAgeSeconds),
  ];
}

export const getBucketCors = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { cors } = await context.buckets.settings(bucket);
    if (!cors) throw new ServiceError("NoSuchCORSConfiguration", "The CORS configuration does not exist.");
    return xmlReply("CORSConfiguration", repeated("CORSRule", cors, writeRule));
  },
});

export const putBucketCors = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const rules = (await xmlBody(call, "CORSConfiguration", MAX_BODY_BYTES)).only("CORSRule").children();
    if (rules.length === 0 || rules.length > MAX_RULES) throw malformedXml(`it must have 1 to ${MAX_RULES} rules`);
    await call.context.buckets.configure(call.bucket, { cors: rules.map(readRule) });
    return ok();
  },
});

export const deleteBucketCors = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { cors: undefined });
    return noContent();
  },
});
