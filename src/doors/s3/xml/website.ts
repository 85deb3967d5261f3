import type { Content } from "../../../base/http/markup.ts";
import { hasDotSegment } from "../../../base/http/url.ts";
import type { RoutingRule, Website, WebsiteProtocol } from "../../../store/website.ts";
import { checkKeyLength, invalidArgument } from "../request.ts";
import { malformedXml, type XmlNode } from "./read.ts";
import { element, elements, repeated } from "./write.ts";

const MAX_RULES = 50;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
/** A host with an optional port. As at AWS, a path may follow it. */
const HOST = /^[a-z0-9]([a-z0-9._-]{0,252})(:\d{1,5})?(\/[!$-;=@-Z_a-z~]{0,1024})?$/i;

function hostIn(node: XmlNode): string | undefined {
  const host = node.text("HostName")?.trim();
  if (host === undefined || HOST.test(host)) return host;
  throw invalidArgument("HostName", host, "<HostName> must be a host such as example.com, without https://.");
}

function protocolIn(node: XmlNode): WebsiteProtocol | undefined {
  return node.oneOf("Protocol", ["http", "https"]);
}

function keyIn(node: XmlNode | undefined, name: string): string | undefined {
  const key = node?.text(name);
  checkKeyLength(key ?? "");
  return key;
}

function readRule(node: XmlNode): RoutingRule {
  const condition = node.only("Condition", "Redirect").child("Condition");
  const redirect = node.child("Redirect") ?? node.missing("Redirect");
  condition?.only("KeyPrefixEquals", "HttpErrorCodeReturnedEquals");
  redirect.only("Protocol", "HostName", "ReplaceKeyPrefixWith", "ReplaceKeyWith", "HttpRedirectCode");
  if (redirect.children().length === 0) throw malformedXml("<Redirect> must say where to");
  const rule = {
    prefix: keyIn(condition, "KeyPrefixEquals"),
    errorStatus: condition?.integer("HttpErrorCodeReturnedEquals"),
    protocol: protocolIn(redirect),
    host: hostIn(redirect),
    replacePrefix: keyIn(redirect, "ReplaceKeyPrefixWith"),
    replaceKey: keyIn(redirect, "ReplaceKeyWith"),
    status: redirect.integer("HttpRedirectCode"),
  };
  const { errorStatus = 404, status = 301 } = rule;
  if (rule.replacePrefix !== undefined && rule.replaceKey !== undefined) {
    throw malformedXml("give at most one of <ReplaceKeyPrefixWith> and <ReplaceKeyWith>");
  }
  if (errorStatus !== 403 && errorStatus !== 404) {
    throw invalidArgument("HttpErrorCodeReturnedEquals", `${errorStatus}`, "A rule can follow the error 403 or 404.");
  }
  if (!REDIRECT_STATUSES.includes(status)) {
    throw invalidArgument("HttpRedirectCode", `${status}`, `A redirect is one of ${REDIRECT_STATUSES.join(", ")}.`);
  }
  return rule;
}

/** A `<WebsiteConfiguration>`. */
export function readWebsite(root: XmlNode): Website {
  const all = root.child("RedirectAllRequestsTo")?.only("HostName", "Protocol");
  if (all) {
    if (root.children().length > 1) throw malformedXml("<RedirectAllRequestsTo> cannot be combined with anything else");
    return { redirectAll: { host: hostIn(all) ?? all.missing("HostName"), protocol: protocolIn(all) } };
  }
  root.only("IndexDocument", "ErrorDocument", "RoutingRules");
  const index = keyIn(root.child("IndexDocument")?.only("Suffix"), "Suffix") ?? "";
  if (index === "" || index.includes("/") || hasDotSegment(index)) {
    throw invalidArgument(
      "IndexDocument",
      index,
      "<IndexDocument> needs a <Suffix> without a slash, such as index.html.",
    );
  }
  const errorDocument = root.child("ErrorDocument")?.only("Key");
  const errorPage = errorDocument && (keyIn(errorDocument, "Key") ?? "");
  if (errorPage === "" || hasDotSegment(errorPage ?? "")) {
    throw invalidArgument("ErrorDocument", errorPage ?? "", "<ErrorDocument> needs a <Key>, such as error.html.");
  }
  const rules = root.child("RoutingRules")?.only("RoutingRule").children() ?? [];
  if (rules.length > MAX_RULES) throw malformedXml(`it can have at most ${MAX_RULES} routing rules`);
  return { index, errorPage, rules: rules.length > 0 ? rules.map(readRule) : undefined };
}

function writeRule({ prefix, errorStatus, protocol, host, replacePrefix, replaceKey, status }: RoutingRule): Content {
  const isConditional = prefix !== undefined || errorStatus !== undefined;
  return elements({
    Condition: isConditional
      ? elements({ HttpErrorCodeReturnedEquals: errorStatus, KeyPrefixEquals: prefix })
      : undefined,
    Redirect: elements({
      HostName: host,
      HttpRedirectCode: status,
      Protocol: protocol,
      ReplaceKeyPrefixWith: replacePrefix,
      ReplaceKeyWith: replaceKey,
    }),
  });
}

export function writeWebsite({ redirectAll, index, errorPage, rules }: Website): Content {
  return elements({
    RedirectAllRequestsTo: redirectAll && elements({ HostName: redirectAll.host, Protocol: redirectAll.protocol }),
    IndexDocument: element("Suffix", index),
    ErrorDocument: element("Key", errorPage),
    RoutingRules: rules && repeated("RoutingRule", rules, writeRule),
  });
}
