import { ServiceError } from "../../../base/errors.ts";
import { acceptedEncodings } from "../../../base/http/accept-encoding.ts";
import { percentEncode } from "../../../base/http/url.ts";
import { compareKeys } from "../../../store/key-order.ts";
import type { StoredObject } from "../../../store/store.ts";
import { baseName, contentHeaders } from "../content.ts";
import { type Flags, wantsJson } from "../flags.ts";
import { fileHeaders, type PageContext } from "../page-context.ts";
import { type Folder, listingJson, listingPage } from "../pages/listing.ts";
import { previewPage } from "../pages/preview.ts";
import { trailTo } from "../pages/trail.ts";
import { previewOf } from "../preview.ts";
import { send } from "../send.ts";
import type { SharedBucket } from "../shared-bucket.ts";
import { type Member, membersOf, unreadable } from "./directory.ts";
import { MemberFile } from "./member.ts";

const PAGE_ROWS = 1000;
/** A member's name may have 64 KiB. One that is longer than any real path could not be put in a link. */
const MAX_NAME_LENGTH = 1024;
const LISTING = "?path=/&wrap=1";

/** The first members after `cursor`, and one more. The directory is in no order, so all of it goes by. */
async function firstMembers(zip: StoredObject, cursor = ""): Promise<Member[]> {
  let kept: Member[] = [];
  for await (const batch of membersOf(zip)) {
    if (batch.some(({ name }) => name.length > MAX_NAME_LENGTH)) {
      throw unreadable(`The zip has a name of over ${MAX_NAME_LENGTH} characters. Download it to open it.`);
    }
    const last = kept[PAGE_ROWS]?.name;
    const fits = ({ name }: Member): boolean => compareKeys(name, cursor) > 0 && !(last && compareKeys(name, last) > 0);
    kept = [...kept, ...batch.filter(fits)].sort((a, b) => compareKeys(a.name, b.name)).slice(0, PAGE_ROWS + 1);
  }
  return kept;
}

async function listMembers(
  shared: SharedBucket,
  zip: StoredObject,
  flags: Flags,
  pageContext: PageContext,
): Promise<Response> {
  const members = await firstMembers(zip, flags.cursor);
  const folder: Folder = {
    name: baseName(zip.info.key),
    trail: trailTo(shared, pageContext, zip.info.key),
    rows: members.slice(0, PAGE_ROWS).map(({ name, size, modified }) => {
      return { name, href: `?path=${percentEncode(name)}&wrap=1`, file: { size, modified } };
    }),
    query: LISTING,
    continued: flags.cursor !== undefined,
    next: members.length > PAGE_ROWS ? members[PAGE_ROWS - 1]?.name : undefined,
    offer: "zip",
  };
  return wantsJson(shared.context.request, flags) ? listingJson(folder) : listingPage(shared, folder);
}

async function findMember(zip: StoredObject, path: string | undefined): Promise<Member> {
  for await (const batch of membersOf(zip)) {
    const member = batch.find(({ name }) => name === path);
    if (member) return member;
  }
  throw new ServiceError("NotFound", "The zip has no file of this name.");
}

/** Answers `?path=`: the list of a zip's members, or one of them as a preview or as bytes. */
export async function browseZip(
  shared: SharedBucket,
  zip: StoredObject,
  flags: Flags,
  pageContext: PageContext,
): Promise<Response> {
  const { request } = shared.context;
  if (flags.path === "/") return listMembers(shared, zip, flags, pageContext);
  const member = await findMember(zip, flags.path);
  const file = await MemberFile.open(zip, member);
  const described = { key: member.name, headers: {}, metadata: {} };
  if (flags.mode === "preview") {
    const { size, modified } = member;
    const trail = [...trailTo(shared, pageContext, zip.info.key), { name: baseName(zip.info.key), href: LISTING }];
    const preview = await previewOf(file, contentHeaders(described, request));
    return previewPage(shared, { name: baseName(member.name), member: member.name, size, modified, trail, preview });
  }
  const codings = acceptedEncodings(request, ["gzip", "identity"]);
  const identity = codings.includes("identity");
  const packed = codings.includes("gzip") && file.deflated && !(identity && request.headers.has("range"));
  if (!packed && !identity) throw unreadable("The request's Accept-Encoding allows no form that this file has.");
  const stored = { "content-encoding": packed ? "gzip" : undefined };
  const headers = fileHeaders(request, { ...described, headers: stored }, flags, pageContext);
  headers.vary = "Accept-Encoding";
  if (packed || !file.seekable) headers["accept-ranges"] = "none";
  const response = await send(request, packed ? file.asGzip() : file, headers);
  response.headers.set("cache-status", shared.cacheStatus());
  return response;
}
