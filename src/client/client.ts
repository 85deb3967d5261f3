import type { GenericSchema } from "valibot";
import { Grant } from "./access/grant.ts";
import * as projects from "./access/projects.ts";
import * as shares from "./access/shares.ts";
import { type ApiRequest, type ClientOptions, Connection, type S3Request } from "./connection.ts";
import type { CallOptions } from "./http/transport.ts";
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

  /** The grant that this client holds. */
  get grant(): Grant {
    return Grant.parse(this.#connection.accessGrant);
  }

  /** Where the server's doors are. */
  info(options?: CallOptions): Promise<shares.ServerInfo> {
    return shares.serverInfo(this.#connection, options);
  }

  /** Trades a grant for an access key ID and secret that any S3 client can use. */
  register(grant: Grant | string, options?: shares.RegisterOptions): Promise<shares.RegisteredKey> {
    return shares.register(this.#connection, grant, options);
  }

  /**
   * Narrows this client's grant to an object, a folder (with its last slash) or a bucket (`""`), and registers it.
   *
   * @example const { url } = await client.share("photos", "2030/", { public: true });
   */
  share(bucket: string, prefix: string, options?: shares.ShareOptions): Promise<shares.Share> {
    return shares.share(this.#connection, bucket, prefix, options);
  }

  /** The keys that were registered for this client's grant's descendants. */
  listShares(options?: CallOptions): AsyncGenerator<shares.ShareInfo> {
    return shares.listShares(this.#connection, options);
  }

  /** Revokes a descendant of this client's grant, and all of its own. `target` is a grant, key ID or fingerprint. */
  revoke(target: Grant | string, options?: CallOptions): Promise<{ fingerprint: string }> {
    return shares.revoke(this.#connection, target, options);
  }

  /** Needs the admin token. */
  createProject(name: string, options?: CallOptions): Promise<projects.ProjectCredentials> {
    return projects.createProject(this.#connection, name, options);
  }

  /** Needs the admin token. */
  listProjects(options?: CallOptions): AsyncGenerator<projects.ProjectInfo> {
    return projects.listProjects(this.#connection, options);
  }

  /** Gives a project a new root grant, and revokes the old one with all its shares. Needs the admin token. */
  replaceRoot(project: string, options?: projects.ReplaceRootOptions): Promise<projects.ProjectCredentials> {
    return projects.replaceRoot(this.#connection, project, options);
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
