import type { GenericSchema } from "valibot";
import { type ApiRequest, type ClientOptions, Connection, type S3Request } from "./connection.ts";
import type { XmlNode } from "./http/xml.ts";

/**
 * One project on one Selvedge server.
 *
 * @example const client = new Client({ endpoint: "https://s3.example.com", accessGrant });
 */
export class Client {
  readonly #connection: Connection;

  constructor(options: ClientOptions) {
    this.#connection = new Connection(options);
  }

  get endpoint(): string {
    return this.#connection.endpoint;
  }

  /**
   * Calls any management route, and checks its JSON reply against a valibot schema. An empty reply is `null`.
   *
   * @example await client.api({ path: "/v1/projects", auth: "admin" }, v.object({ projects: v.array(v.unknown()) }));
   */
  api<T>(request: ApiRequest, reply: GenericSchema<unknown, T>): Promise<T> {
    return this.#connection.api(request, reply);
  }

  /**
   * Signs and sends any S3 request. A status outside 200-299 rejects.
   *
   * @example await client.s3({ method: "DELETE", bucket: "photos", key: "cat.jpg", query: { tagging: "" } });
   */
  s3(request: S3Request): Promise<Response> {
    return this.#connection.s3(request);
  }

  /**
   * Like `s3`, for an operation that answers in XML.
   *
   * @example (await client.s3Xml({ bucket: "photos", query: { versioning: "" } })).text("Status");
   */
  async s3Xml(request: S3Request): Promise<XmlNode> {
    return (await this.#connection.s3Xml(request)).root;
  }
}
