import { test } from "vitest";
import { fuzz } from "./fuzz.ts";
import { PARSERS } from "./table.ts";

const FUNCTIONS = Object.entries(PARSERS).filter(([, { setUp }]) => !setUp);

test.each(FUNCTIONS)("%s fails only with its own error type", (_, parser) => fuzz(parser, 200));
