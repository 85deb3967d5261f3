import { parseXml as referenceParse, XmlElement } from "@rgrove/parse-xml";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseXml, parseXmlReply, XmlSyntaxError } from "../../src/protocol/xml.ts";

const parse = (text, maxNodes = 1000) => parseXml(text, { maxNodes });

test.each([
  ["<a>x\r\ny\rz\r\r\n</a>", "x\ny\nz\n\n"],
  ["<a>&#13;&#x1F600;😀&lt;&gt;&amp;amp;&quot;&apos;</a>", "\r😀😀<>&amp;\"'"],
  ["<a><![CDATA[<b>&amp;\r\n]]></a>", "<b>&amp;\n"],
  ['<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY e "x">]><!-- c --><a x="/>" y=\'"\'>1<!-- c -->2</a >\n', "12"],
  ["<s3:a>1<b>2<c/></b>3</s3:a>", "123"],
])("the text of %j is %j", (source, text) => expect(parse(source).text).toBe(text));

test.each([
  ["", "no root element"],
  ["<a>\n\n<b></a>", "<b> has no end tag (line 3)"],
  ["<a></ab>", "<a> has no end tag"],
  ["<a/><b/>", "more than one root"],
  ["<a>R&D</a>", 'written as "&amp;"'],
  ["<a>1 < 2</a>", 'written as "&lt;"'],
  ["<a>&#1;</a>", "character that XML does not allow"],
  ["<a>&#xD800;</a>", "character that XML does not allow"],
  ["<a>\x01</a>", "control character"],
  ["<a b=1/>", "<a> is malformed"],
  ['<a b="" b=""/>', "attribute b twice"],
  ["<a>".repeat(257), "nested too deeply"],
  [`<a>${"<!---->".repeat(1000)}</a>`, "more than 1000 elements"],
])("bad document %# is refused with its cause", (source, cause) => {
  expect(() => parse(source)).toThrow(XmlSyntaxError);
  expect(() => parse(source)).toThrow(cause);
});

test("a message quotes only the start of a long name", () => {
  expect(() => parse(`<${"a".repeat(100_000)}>`)).toThrow(/^<a{64}…> has no end tag/);
});

test("400,000 carriage returns become line feeds", () => {
  expect(parse(`<a>${"\r".repeat(400_000)}😀</a>`).text).toBe(`${"\n".repeat(400_000)}😀`);
});

test("a reply may start with spaces and refer to control characters", () => {
  expect(parseXmlReply('  \n<?xml version="1.0"?><Key>a&#x1;&#0;</Key>').text).toBe("a\x01\0");
  expect(parseXmlReply("<html><br></html>")).toBeUndefined();
});

test("it accepts the same documents as a conforming parser, and reads them alike", () => {
  const pieces =
    `<a>|</a>|<b/>|<b c="d">|<b c='&lt;' d="">|</b>|</b\n>|<é:x>|</é:x>|<|>|/|=|"|&|;|&amp;|&#10;|&#x1F600;|&#0;
    |&e;|<!--|-->|-|<![CDATA[|]]>|]|<?p q?>|\r|\n| |x|😀|\x01`.split("|");
  const piece = fc.constantFrom(...pieces);
  const { body } = fc.letrec((tie) => ({
    body: fc.array(fc.oneof({ maxDepth: 3 }, piece, tie("element")), { maxLength: 3 }).map((parts) => parts.join("")),
    element: tie("body").map((inner) => `<a>${inner}</a>`),
  }));
  const outline = ({ name, text, children }) => ({
    name,
    text,
    children: children.filter((child) => child instanceof XmlElement).map(outline),
  });
  const outcome = (read) => {
    try {
      return read();
    } catch {
      return "refused";
    }
  };
  let accepted = 0;
  const property = fc.property(body, (inner) => {
    const expected = outcome(() => outline(referenceParse(`<a>${inner}</a>`).root));
    expect(outcome(() => parse(`<a>${inner}</a>`))).toEqual(expected);
    if (expected !== "refused") accepted++;
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(accepted).toBeGreaterThan(1000);
});
