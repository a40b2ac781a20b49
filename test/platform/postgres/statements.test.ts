import { expect, test } from "vitest";
import { statementsOf } from "../../../src/platform/postgres/statements.ts";

test.each([
  { name: "a last statement with no semicolon", first: "select 1" },
  { name: "a line comment", first: "-- It's one; not two.\nselect 1" },
  { name: "a block comment", first: "select /* a; 'b */ 1" },
  { name: "a string", first: "select 'a;''b;', '\\'" },
  { name: "a string with escapes", first: "select E'a\\';b'" },
  { name: "a quoted name", first: 'select 1 as "a;b"' },
  { name: "a body in dollar quotes", first: "do $$ begin perform $1; execute $x$ a; b $x$; end $$" },
])("a file is split around $name", ({ first }) => {
  expect(statementsOf(`${first};\n\nselect 2`)).toEqual([first, "select 2"]);
});

test("a file of comments has no statement", () => {
  expect(statementsOf("-- Older code: stops\n\n-- Nothing; at all.\n")).toEqual([]);
});
