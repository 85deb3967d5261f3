import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ADDRESS_HEADERS, clientAddress } from "../../../src/base/http/client-address.ts";

const PROXIES = ["10.0.0.0/8"];
const behind = (header, value, peer = "10.0.0.1") =>
  clientAddress(new Headers({ "cf-connecting-ip": peer, [header]: value }), PROXIES, header);

test.each([
  ["x-forwarded-for", "192.0.2.1, 192.0.2.2, 10.0.0.2", "192.0.2.2"],
  ["x-forwarded-for", "192.0.2.1:51234", "192.0.2.1"],
  ["x-forwarded-for", "2001:db8::1", "2001:db8::1"],
  ["x-forwarded-for", "192.0.2.1, unknown", "10.0.0.1"],
  ["x-real-ip", "192.0.2.1", "192.0.2.1"],
  ["x-real-ip", "192.0.2.1, 192.0.2.2", "10.0.0.1"],
  ["forwarded", "for=192.0.2.60;proto=http;by=203.0.113.43", "192.0.2.60"],
  ["forwarded", 'proto=https; For="[2001:db8:cafe::17]:4711"', "2001:db8:cafe::17"],
  ["forwarded", 'for=192.0.2.1, for="192.0.2.2:_port",for=10.0.0.2', "192.0.2.2"],
  ["forwarded", "for=192.0.2.1, for=_hidden", "10.0.0.1"],
  ["forwarded", "for=192.0.2.1, proto=https", "10.0.0.1"],
  ["forwarded", 'for=192.0.2.1;host="a\\",for=192.0.2.9;b="', "192.0.2.1"],
  ["forwarded", "", "10.0.0.1"],
])("from a trusted proxy, %s: %s means %s", (header, value, address) => {
  expect(behind(header, value)).toBe(address);
});

test.each(ADDRESS_HEADERS)("%s is ignored from another peer, and when another header was chosen", (header) => {
  const value = header === "forwarded" ? "for=192.0.2.1" : "192.0.2.1";
  expect(behind(header, value, "198.51.100.1")).toBe("198.51.100.1");
  const headers = new Headers({ "cf-connecting-ip": "10.0.0.1", [header]: value });
  expect(ADDRESS_HEADERS.filter((chosen) => clientAddress(headers, PROXIES, chosen) !== "10.0.0.1")).toEqual([header]);
});

test("nothing that a client writes in the header changes the address that the proxy adds", () => {
  const unit = fc.constantFrom('"', "\\", ",", ";", "for=", "10.0.0.3", "[", " ", "x".repeat(2000));
  const holds = (text) => {
    expect(behind("forwarded", `${text}, for="192.0.2.7:80";proto=https`)).toBe("192.0.2.7");
    expect(behind("x-forwarded-for", `${text}, 192.0.2.7`)).toBe("192.0.2.7");
  };
  fc.assert(fc.property(fc.string({ unit }), holds), { seed: 1, numRuns: 300 });
});
