import { authorise } from "../../../access/authorise.ts";
import { verbatim } from "../../../base/http/body.ts";
import { encodePath } from "../../../base/http/url.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import { VerifiedUpload } from "../../../base/integrity/verified-upload.ts";
import type { ObjectInfo } from "../../../store/objects.ts";
import { attributesOf } from "../attributes.ts";
import { prove } from "../auth/authenticate.ts";
import { askedAlgorithm, checksumHeaders, statedChecksum, statedMd5 } from "../body/checksums.ts";
import { requestChunks } from "../body/upload.ts";
import { readForm } from "../form/form-data.ts";
import { checkPolicy, withinSize } from "../form/policy.ts";
import { proofOfForm } from "../form/signature.ts";
import { writtenHeaders } from "../object-headers.ts";
import { type BucketCall, operation } from "../operation.ts";
import { permitAttributes } from "../permit.ts";
import { checkKeyLength, checkNewKey, type Fields, invalidArgument } from "../request.ts";
import { plainXmlReply } from "../respond.ts";
import { MAX_OBJECT_TAGS, tagsFromXml } from "../tags.ts";
import { refuseUnsupported } from "../unsupported.ts";
import { readXml } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

function reply({ context, bucket }: BucketCall, fields: Fields, info: ObjectInfo): Response {
  const etag = quoteEtag(info.etag);
  const location = `${context.url.origin}${context.url.path.replace(/\/$/, "")}/${encodePath(info.key)}`;
  const headers = { etag, location, ...writtenHeaders(info), ...checksumHeaders(info.checksum) };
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
    const { fields, filename, file } = await readForm(request.headers.get("content-type"), requestChunks(request));
    const template = fields.get("key");
    if (template === undefined)
      throw invalidArgument("key", "", 'The form needs a field named "key", before the file.');
    for (const text of [template, filename]) checkKeyLength(text);
    const key = template.replace(/\$\{filename\}/g, () => filename);
    checkKeyLength(key);
    context.trace.key = key;
    const proof = proofOfForm(fields);
    const call = proof ? { ...request, ...(await prove(context, proof)) } : request;
    const sizes = checkPolicy(new Map([...fields, ["key", key], ["bucket", bucket.name]]), Date.now());
    authorise(call.principal, { permission: "write", bucket, key, acl: bucket.settings.acl });
    context.limits.admit(bucket.projectId);

    refuseUnsupported(fields);
    checkNewKey(key);
    const attributes = attributesOf(new Map([["x-amz-acl", fields.get("acl") ?? ""], ...fields]));
    const tagging = fields.get("tagging");
    if (tagging) attributes.tags = tagsFromXml(readXml(new TextEncoder().encode(tagging), "Tagging"), MAX_OBJECT_TAGS);
    permitAttributes(call, key, attributes);
    const stated = statedChecksum(fields);
    const algorithm = stated?.algorithm ?? askedAlgorithm(fields);
    const expected = { md5: statedMd5(fields), checksum: algorithm && { algorithm, value: () => stated?.value } };
    const info = await bucket.store.put({ key, attributes }, new VerifiedUpload(withinSize(file, sizes), expected));
    context.trace.objectSize = info.size;
    return reply(call, fields, info);
  },
});
