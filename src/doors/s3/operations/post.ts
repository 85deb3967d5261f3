import { authorise } from "../../../access/authorise.ts";
import { ServiceError } from "../../../base/errors.ts";
import { verbatim } from "../../../base/http/body.ts";
import { markup } from "../../../base/http/markup.ts";
import { encodePath } from "../../../base/http/url.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import { VerifiedUpload } from "../../../base/integrity/verified-upload.ts";
import type { ObjectInfo } from "../../../store/objects.ts";
import { joinConditions } from "../../../store/write-condition.ts";
import { attributesOf, conditionOf } from "../attributes.ts";
import { prove } from "../auth/authenticate.ts";
import { askedAlgorithm, checksumHeaders, statedChecksum, statedMd5 } from "../body/checksums.ts";
import { requestChunks } from "../body/upload.ts";
import { Encryption } from "../encryption.ts";
import { type Form, readForm } from "../form/form-data.ts";
import { checkPolicy, withinSize } from "../form/policy.ts";
import { proofOfForm } from "../form/signature.ts";
import { writtenHeaders } from "../object-headers.ts";
import { type BucketCall, operation } from "../operation.ts";
import { needOf, permitAttributes } from "../permit.ts";
import { checkKeyLength, checkNewKey, type Fields, invalidArgument } from "../request.ts";
import { plainXmlReply } from "../respond.ts";
import { MAX_OBJECT_TAGS, tagsFromXml } from "../tags.ts";
import { refuseUnsupported } from "../unsupported.ts";
import { readXml } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

const FILENAME = /\$\{filename\}/g;
/** Bounds the text that an unsigned form can make the server build. */
const MAX_FILENAME_USES = 100;

/** As at AWS, `${filename}` stands for the file's name in every field. The policy is checked against the result. */
function withFilename({ fields, filename }: Form): Fields {
  for (const text of [fields.get("key") ?? "", filename]) checkKeyLength(text);
  let uses = 0;
  const replace = (): string => {
    if (++uses <= MAX_FILENAME_USES) return filename;
    throw new ServiceError("InvalidArgument", `A form can use \${filename} at most ${MAX_FILENAME_USES} times.`);
  };
  return new Map([...fields].map(([name, value]) => [name, value.replace(FILENAME, replace)]));
}

function reply({ context, bucket }: BucketCall, fields: Fields, info: ObjectInfo, encryption: Encryption): Response {
  const etag = quoteEtag(info.etag);
  const location = `${context.url.origin}${context.url.path.replace(/\/$/, "")}/${encodePath(info.key)}`;
  const headers = {
    etag,
    location,
    ...writtenHeaders(info),
    ...checksumHeaders(encryption.checksum(info.checksum)),
    ...encryption.headers,
  };
  const redirect = URL.parse(fields.get("success_action_redirect") ?? fields.get("redirect") ?? "");
  if (redirect && /^https?:$/.test(redirect.protocol)) {
    for (const [name, value] of Object.entries({ bucket: bucket.name, key: info.key, etag }))
      redirect.searchParams.append(name, value);
    return verbatim(null, 303, { ...headers, location: redirect.href });
  }
  const status = fields.get("success_action_status");
  if (status !== "201") return verbatim(null, status === "200" ? 200 : 204, headers);
  const result = elements({ Location: location, Bucket: bucket.name, Key: info.key, ETag: etag });
  return plainXmlReply(element("PostResponse", result), 201, headers);
}

/** An upload from a browser's form. */
export const postObject = operation({
  method: "POST",
  on: "form",
  async run(request) {
    const { context, bucket } = request;
    const form = await readForm(request.headers.get("content-type"), requestChunks(request));
    const fields = withFilename(form);
    const key = fields.get("key");
    if (key === undefined) throw invalidArgument("key", "", 'The form needs a field named "key", before the file.');
    checkKeyLength(key);
    context.trace.key = key;
    const proof = proofOfForm(fields);
    // A form's fields take the place of a PUT's headers.
    const headers = new Map([["x-amz-acl", fields.get("acl") ?? ""], ...fields]);
    const call = { ...request, ...(proof && (await prove(context, proof))), headers };
    authorise(call.principal, { ...needOf(call, "write", "PutObject", key), acl: bucket.settings.acl });
    context.limits.admit(bucket.projectId);

    const sizes = checkPolicy(new Map([...fields, ["bucket", bucket.name]]), Date.now());
    refuseUnsupported(fields);
    checkNewKey(key);
    const encryption = Encryption.forWrite(call);
    const requested = { ...attributesOf(headers), ...encryption.attributes };
    const tagging = form.fields.get("tagging")?.replace(FILENAME, () => String(markup`${form.filename}`));
    if (tagging) requested.tags = tagsFromXml(readXml(new TextEncoder().encode(tagging), "Tagging"), MAX_OBJECT_TAGS);
    const attributes = permitAttributes(call, key, requested);
    const stated = statedChecksum(fields);
    const algorithm = stated?.algorithm ?? askedAlgorithm(fields);
    const expected = { md5: statedMd5(fields), checksum: algorithm && { algorithm, value: () => stated?.value } };
    const condition = joinConditions(conditionOf(fields), conditionOf(request.headers));
    const upload = new VerifiedUpload(withinSize(form.file, sizes), expected);
    const info = await bucket.store.put({ key, attributes, condition, via: "Post" }, encryption.encrypt(upload));
    context.trace.objectSize = info.size;
    return reply(call, fields, info, encryption);
  },
});
