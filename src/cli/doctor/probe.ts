import { createHash, randomBytes } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import type { KeyPair } from "../../client/connection.ts";
import { objectPath } from "../../client/http/url.ts";
import { expectStatus, type Message, type Reply, send } from "./send.ts";

export interface Target extends KeyPair {
  endpoint: string;
  region?: string;
  /** A bucket that exists. The default is a new one. */
  bucket?: string;
  signal?: AbortSignal;
}

/** Requests to one endpoint, about objects of its own that it can delete again. */
export class Probe {
  readonly endpoint: string;
  readonly bucket: string;
  readonly prefix: string;
  readonly #target: Target;
  readonly #written = new Set<string>();
  #madeBucket = false;

  constructor(target: Target) {
    const name = `selvedge-doctor-${randomBytes(6).toString("hex")}`;
    this.endpoint = target.endpoint;
    this.bucket = target.bucket ?? name;
    this.prefix = `${name}/`;
    this.#target = target;
  }

  urlOf(name: string): string {
    return this.endpoint + objectPath(this.bucket, this.prefix + name);
  }

  plain(url: string, message: Message = {}): Promise<Reply> {
    return send(url, { signal: this.#target.signal, ...message });
  }

  /** Reads an object by a signed link, for which no public key has to be made. */
  getByLink(linkOrigin: string, name: string): Promise<Reply> {
    const path = objectPath(this.bucket, this.prefix + name);
    return this.signed(`${linkOrigin}/raw/${this.#target.accessKeyId}${path}`, {}, {}, "linksharing");
  }

  /** Signs every header of `message`, as the strictest SDKs do. `unsigned` are added afterwards. */
  async signed(
    url: string,
    message: Message = {},
    unsigned: Record<string, string> = {},
    service = "s3",
  ): Promise<Reply> {
    const { accessKeyId, secretAccessKey, region = "us-east-1" } = this.#target;
    const { method = "GET", body = "" } = message;
    const headers = { ...message.headers, "x-amz-content-sha256": createHash("sha256").update(body).digest("hex") };
    const signing = { accessKeyId, secretAccessKey, region, service, allHeaders: true };
    const signed = await new AwsV4Signer({ ...signing, url, method, headers }).sign();
    return this.plain(url, { ...message, headers: { ...Object.fromEntries(signed.headers), ...unsigned } });
  }

  async openBucket(): Promise<void> {
    const url = `${this.endpoint}/${this.bucket}`;
    if (this.#target.bucket) return void expectStatus(await this.signed(`${url}?list-type=2&prefix=${this.prefix}`));
    expectStatus(await this.signed(url, { method: "PUT" }));
    this.#madeBucket = true;
  }

  async put(name: string, body: Buffer, signed: Record<string, string> = {}, unsigned = {}): Promise<Reply> {
    const reply = expectStatus(await this.signed(this.urlOf(name), { method: "PUT", body, headers: signed }, unsigned));
    const version = reply.headers["x-amz-version-id"];
    this.#written.add(this.urlOf(name) + (version ? `?versionId=${encodeURIComponent(String(version))}` : ""));
    return reply;
  }

  get(name: string, headers: Record<string, string> = {}, method = "GET"): Promise<Reply> {
    return this.signed(this.urlOf(name), { method }, headers);
  }

  /** Goes on after Ctrl-C. */
  async cleanUp(): Promise<void> {
    const urls = [...this.#written, ...(this.#madeBucket ? [`${this.endpoint}/${this.bucket}`] : [])];
    for (const url of urls) expectStatus(await this.signed(url, { method: "DELETE", signal: undefined }), 204);
  }
}
