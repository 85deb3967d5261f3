export { Client } from "./client.ts";
export type { ApiRequest, ClientOptions, S3Request } from "./connection.ts";
export { type ErrorKind, SelvedgeError } from "./errors.ts";
export { type XmlNode, xml } from "./http/xml.ts";
