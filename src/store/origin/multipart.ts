import { Buffer } from "node:buffer";
import { hasCode } from "../../base/errors.ts";
import { markup } from "../../base/http/markup.ts";
import { combineEtags, parseEtag, quoteEtag } from "../../base/integrity/etag.ts";
import type { Write } from "../store.ts";
import { originError } from "./failures.ts";
import { conditionHeaders } from "./guards.ts";
import { headIfAny, type Stored, storedAs } from "./head-object.ts";
import { attributeHeaders } from "./object-info.ts";
import type { Origin, OriginRequest } from "./origin.ts";
import { textOf } from "./xml.ts";

export interface SentPart {
  number: number;
  /** As the origin gave it. */
  etag: string;
}

/** One multipart upload as the origin knows it. */
export class OriginMultipart {
  constructor(
    private readonly origin: Origin,
    private readonly key: string,
    readonly id: string,
  ) {}

  static async begin(origin: Origin, { key, attributes }: Write): Promise<OriginMultipart> {
    const request = {
      method: "POST",
      ref: { key },
      query: { uploads: "" },
      headers: attributeHeaders(attributes),
    } as const;
    const id = textOf((await origin.document(request, "InitiateMultipartUploadResult")).root, "UploadId");
    if (!id) throw originError("began an upload and gave it no ID");
    return new OriginMultipart(origin, key, id);
  }

  /** Gives the part's ETag. */
  async send(partNumber: number, content: Pick<OriginRequest, "body" | "headers">): Promise<string> {
    const query = { partNumber, uploadId: this.id };
    const headers = await this.origin.headers({ method: "PUT", ref: { key: this.key }, query, ...content });
    const etag = parseEtag(headers.get("etag") ?? "");
    if (!etag) throw originError("took a part and gave it no ETag");
    return etag;
  }

  async complete(parts: SentPart[], condition: Write["condition"]): Promise<Stored> {
    const { origin, key } = this;
    const listed = parts.map(
      ({ number, etag }) => markup`<Part><PartNumber>${number}</PartNumber><ETag>${quoteEtag(etag)}</ETag></Part>`,
    );
    const request = {
      method: "POST",
      ref: { key },
      query: { uploadId: this.id },
      headers: { "content-type": "application/xml", ...(await conditionHeaders(origin, key, condition)) },
      body: Buffer.from(`${markup`<CompleteMultipartUpload>${listed}</CompleteMultipartUpload>`}`),
      slow: true,
    } as const;
    try {
      const { root, headers } = await origin.document(request, "CompleteMultipartUploadResult");
      return await storedAs(origin, key, textOf(root, "ETag"), headers);
    } catch (error) {
      // An earlier try may have worked, and its answer been lost.
      const found = hasCode(error, "NoSuchUpload") ? (await headIfAny(origin, { key }))?.info : undefined;
      if (found?.etag === combineEtags(parts.map(({ etag }) => etag)))
        return { etag: found.etag, versionId: found.versionId };
      throw error;
    }
  }

  async abort(): Promise<void> {
    try {
      await this.origin.headers({ method: "DELETE", ref: { key: this.key }, query: { uploadId: this.id } });
    } catch (error) {
      if (!hasCode(error, "NoSuchUpload", "NoSuchKey")) throw error;
    }
  }
}
