import { FILES } from "./files.ts";
import { HTTP } from "./http.ts";
import type { Parsers } from "./parser.ts";
import { POLICIES } from "./policies.ts";
import { REPLIES } from "./replies.ts";
import { REQUESTS } from "./requests.ts";
import { TOOLS } from "./tools.ts";

/** Every parser and matcher that reads outside input. A new one gets a row in one of these files. */
export const PARSERS: Parsers = { ...HTTP, ...POLICIES, ...FILES, ...REPLIES, ...TOOLS, ...REQUESTS };
