import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readJson } from "../../src/cli/import/json.ts";
import { BCRYPT, HASHES, OLD_PASSWORD } from "./hashes.ts";
import { csv, jsonLines, TOTP_SECRET, useMove } from "./moving.ts";

const { service, move, moveWith, said, signIn, account } = useMove();

let files = 0;
function people() {
  const n = files++;
  return [
    { id: `007-${n}`, email: `a${n}@example.com`, name: "Zoë “Z” O’Neil", email_verified: true, banned: false },
    { id: `008-${n}`, email: `b${n}@example.com`, name: 'Müller; "J", Jr', email_verified: false, banned: true },
  ].map((person) => ({ ...person, password_hash: HASHES.argon2id }));
}
const countUsers = async () => (await service.sql("select count(*) as count from users"))[0].count;
const separated = (delimiter) => (rows) => csv(rows, { delimiter });
const utf16 = (text) => Buffer.from(text, "utf16le");
const CP1252 = { "“": "\x93", "”": "\x94", "’": "\x92", Š: "\x8a" };
const western = (text) =>
  Buffer.from(
    text.replace(/[“”’Š]/g, (mark) => CP1252[mark]),
    "latin1",
  );

test.each(
  Object.entries({
    "with a byte order mark": (rows) => `\ufeff${csv(rows)}`,
    "with semicolons and Excel's sep line": (rows) => `sep=;\r\n${separated(";")(rows)}`,
    "as Excel's Unicode text": (rows) => utf16(`\ufeff${separated("\t")(rows)}`),
    "in big-endian UTF-16": (rows) => utf16(`\ufeff${csv(rows)}`).swap16(),
    "with an apostrophe before each text": (rows) => csv(rows, { escapeFormulae: /^/ }),
    "with ids kept as text by a formula": (rows) => csv(rows.map((row) => ({ ...row, id: `="${row.id}"` }))),
    "in single quotes, as by SQLite": (rows) => csv(rows, { quotes: true, quoteChar: "'", escapeChar: "'" }),
    "by wrangler d1 execute": (results) => JSON.stringify([{ results, success: true, meta: { duration: 1 } }], null, 2),
    "by D1's API": (results) => JSON.stringify({ result: [{ results, success: true }], errors: [], success: true }),
    "as pages of an API": (rows) => jsonLines(rows.map((row) => ({ data: [row], total_count: 2 }))),
    "under the text of its query": (rows) => JSON.stringify({ "select * from users": rows }),
    "in Windows-1252": (rows) => western(csv(rows)),
    "with old Mac line ends": (rows) => csv(rows).replaceAll("\r\n", "\r"),
    "with a title and empty rows": (rows) => `Our users\n\n${csv(rows).replaceAll("\r\n", "\n,,,,,\n\n")}`,
    "with typed headings and German flags": (rows) =>
      csv(rows)
        .replace("email,name,email_verified", " E-mail ,Full Name,Email Verified")
        .replaceAll("true", "WAHR")
        .replaceAll("false", "FALSCH"),
    "with spaces and capitals in addresses": (rows) =>
      csv(rows.map((row) => ({ ...row, email: ` ${row.email.toUpperCase()}\u200b ` }))),
    "as two files joined": (rows) => rows.map((row) => `\ufeff${csv([row])}\r\n`).join(""),
    "as gzipped JSON Lines": (rows) => gzipSync(jsonLines(rows)),
    "as an indented JSON array from PowerShell": (rows) => utf16(`\ufeff${JSON.stringify(rows, null, 2)}`),
  }),
)("a file saved %s gives the same accounts", async (_, write) => {
  const rows = people();
  expect(await moveWith(write(rows))).toBe("People: 2 imported, 0 already here, 0 refused.");
  for (const { id, email, name, email_verified, banned, password_hash } of rows)
    expect(await account(email)).toMatchObject({
      external_id: id,
      name,
      email_verified: Number(email_verified),
      suspended: Number(banned),
      password_hash: expect.stringContaining(password_hash),
    });
});

test.each([csv, jsonLines])(
  "rows and characters that straddle the pieces of a large file stay whole",
  async (write) => {
    const name = `${"名".repeat(150)} "${files++}"`;
    const rows = Array.from({ length: 300 }, (_, n) => ({ email: `large${files}-${n}@example.com`, name }));
    expect(await moveWith(write([...rows, { email: "bad", name }]))).toContain(
      `line ${write === csv ? 302 : 301}: The email`,
    );
    expect(await service.sql("select count(*) as count from users where name = ?", name)).toEqual([{ count: 300 }]);
  },
);

test("a file that is not Unicode is shown as it is read, and another code page can be named", async () => {
  const name = Buffer.from([0xc8, 0xe2, 0xe0, 0xed]).toString("latin1");
  const file = Buffer.from(csv([{ email: "ivan@example.com", name, password_hash: BCRYPT }]), "latin1");
  expect((await move(file, "--dry-run")).output).toMatch(/Warning: .*Windows-1252: "Èâàí".*--encoding/);
  expect((await move(file, "--encoding", "utf-8")).output).toMatch(/check --encoding.*Nothing was imported/s);
  expect(await move(file, "--encoding", "windows-1251")).toMatchObject({ status: 0 });
  expect((await signIn("ivan@example.com", OLD_PASSWORD)).name).toBe("Иван");
});

test("a file that is only partly UTF-8 is shown as it is read", async () => {
  await moveWith(Buffer.concat([Buffer.from("email,name\nmixed,Zoë\n"), western("mixed,Müller\n")]));
  expect(said()).toContain('Windows-1252: "ZoÃ«", "Müller"');
});

test.each([
  ["'+1 Club", "+1 Club"],
  ["'t Hart", "'t Hart"],
  ["Ada\u00a0L", "Ada L"],
  [' "Ada"', "Ada"],
])("the cell %s is the name %s", async (cell, name) => {
  const email = `cell${files++}@example.com`;
  await moveWith(`email,name\n${email},${cell}`);
  expect((await account(email)).name).toBe(name);
});

test("a name that is cut is reported", async () => {
  expect(await moveWith(`email,name\nlong@example.com,${"n".repeat(201)}`)).toContain("cut to 200 characters");
});

test.each(["Søren", "Núñez", "Hélène", "Þór", "Šárka", "José"])(
  "a Windows-1252 file whose only accents are in %s is read as that",
  async (name) => {
    const email = `western${files++}@example.com`;
    await moveWith(western(`email;name\r\n${email};${name}`));
    expect((await account(email)).name).toBe(name);
  },
);

test.each([
  ["UTF-8", Buffer.from],
  ["Windows-1252", western],
])("an accent in %s is found after megabytes of ASCII", async (_, encode) => {
  const email = `late${files++}@example.com`;
  await moveWith(encode(`email,name\n${`${" ".repeat(999)}\n`.repeat(2500)}${email},Zoë\n`));
  expect((await account(email)).name).toBe("Zoë");
});

describe("JSON", () => {
  function read(text, size = text.length) {
    const pieces = `${text}\n`.match(new RegExp(`[^]{1,${size}}`, "g"));
    const records = [...readJson(pieces, text.startsWith("["))];
    return records.map(({ line, entries }) => `${line} ${entries ? entries[0][1] : "bad"}`).join(", ");
  }

  test.each([
    ["lines, with blanks and commas", '{"a":1},\n\n{"a":2} {"a":3}', "1 1, 3 2, 3 3"],
    ["indented objects", '{\n  "a": 1,\n  "b": [\n    {"c": "}"}\n  ]\n}\n{\n  "a": 2\n}', "1 1, 7 2"],
    ["two arrays, one with a comma too many", '[{"a":1},\n{"a":2},]\n[{"a":3}]', "1 1, 2 2, 3 3"],
    ["a line cut short at each place", '{"a":\n{"a":2}\n{"a":"x\n{"a":4}\n{"a":5', "1 bad, 2 2, 3 bad, 4 4, 5 bad"],
    ["lines of something else", '{"a":1}\nDone\nBye\n7\n{"a":5}', "1 1, 2 bad, 3 bad, 4 bad, 5 5"],
    ["a wrapper", '[{"results": [\n{"email":1},\n7,\n{"email":2}\n]}]', "2 1, 1 bad, 4 2"],
    ["someone with contacts and no address", '{"id":1,"contacts":[{"email":2}]}', "1 1"],
    ["a bad line among indented ones", '  {"a":x}\n  {"a":2}', "1 bad, 2 2"],
    [
      "a bad object in an indented array",
      '[\n  {\n    "a": x,\n    "b": [\n      {"a": 9}\n    ]\n  },\n  {\n    "a": 2\n  }\n]',
      "2 bad, 8 2",
    ],
  ])("as %s gives each row with its line, wherever the pieces end", (_, text, rows) => {
    expect([read(text), read(text, 1), read(text, 7)]).toEqual([rows, rows, rows]);
  });

  test("never gives an object inside a bad row as a row", () => {
    expect(() => read('[{"a": 1\n}, {"a": x, "b":\n{"a": 9}\n}]')).toThrow("damaged or cut short, at line 2");
  });

  test("is refused once one object passes 64 MB", () => {
    const blank = " ".repeat(2 ** 20);
    const pieces = ['{"a":1}\n{"a":x', ...Array(65).fill(blank)];
    expect(() => [...readJson(pieces, false)]).toThrow("The object on line 2 is over 64 MB");
  });
});

test.each([
  ["is UTF-16 with no mark", (rows) => utf16(csv(rows)), "in UTF-8, or check --encoding"],
  ["has UTF-8's mark and other bytes", (rows) => Buffer.concat([Buffer.from("\ufeff"), western(csv(rows))]), "damaged"],
  ["has two lists of addresses", (rows) => JSON.stringify({ staff: rows, invited: rows }), '"staff", "invited"'],
  ["lists bans beside its users", (users) => JSON.stringify({ users, banned: [users[0].id] }), '"banned"'],
  ["has a table of bans", (users) => JSON.stringify({ users, bans: [{ user_id: users[0].id }] }), '"bans"'],
  ["has a row of 8 MB that is not ASCII", () => `email,name\na@example.com,${"名".repeat(2.7e6)}`, "longer than 1 MB"],
  ["has a million columns", () => `email${",a".repeat(500_000)}\n`, "more than 500 different columns"],
  ["is all brackets", () => `{"a":${"[".repeat(1e6)}`, "nests more than 100 deep"],
  ["is UTF-16 cut short", (rows) => utf16(`\ufeff${csv(rows)}`).subarray(0, -1), "cut short"],
  ["is empty", () => " \n", "The file is empty"],
  ["has only a header", () => "email,name\n", "has no rows"],
  ["has no header", () => "ada@example.com,Ada\n", 'header that has an "email" column'],
  ["is a workbook", () => Buffer.from("504b030414000600", "hex"), "is a workbook"],
  ["has an open quote", (rows) => `${csv(rows)}\n9,c@example.com,"Open,true,false,\n`, "Line 4 has a quote"],
  ["is a JSON array cut short", (rows) => JSON.stringify(rows).slice(0, -30), "damaged or cut short"],
  ["is gzip cut short", (rows) => gzipSync(csv(rows)).subarray(0, -12), "cannot be read"],
  ["has an unknown column about access", (rows) => csv(rows).replace("banned", "is_active"), '"is_active"'],
  [
    "is another system's, with an unknown column about bans",
    () => jsonLines([{ email: "ada@example.com", emailVerified: true, isBanned: true }]),
    '"isBanned"',
  ],
])("a file that %s is refused whole, with the cause", async (_, write, cause) => {
  const before = await countUsers();
  await expect(moveWith(write(people()))).rejects.toThrow(new RegExp(`${cause}.*Nothing was imported`, "s"));
  expect(await countUsers()).toBe(before);
});

describe("a bad row", () => {
  test.each([
    [{ email: "no-at-sign" }, "The email address is not valid."],
    [{ email: "'quoted@example.com" }, "The address starts with an apostrophe"],
    [{ id: "'quoted" }, "The id starts with a quote"],
    [{ banned: "perhaps" }, "banned must be true or false."],
    [{ id: "1.23457E+18" }, "A spreadsheet has rewritten the id"],
    [{ id: "12.0" }, "A spreadsheet has rewritten the id"],
    [{ id: "x".repeat(256) }, "The id must be one line of at most 255 characters."],
    [{ totp_secret: "not base 32!" }, "They have two-factor"],
    [{ totp_secret: `otpauth://totp/a?secret=${TOTP_SECRET}&digits=8` }, "They have two-factor"],
  ])("with %j is reported by line and cause, and the others come in", async (fields, cause) => {
    const [good, bad] = people();
    const report = await moveWith(csv([good, { ...bad, ...fields }]));
    expect(report).toMatch(new RegExp(`line 3.*: ${cause}.*\n\nPeople: 1 imported, 0 already here, 1 refused`));
    expect([await account(good.email), await account(bad.email)]).toEqual([expect.anything(), undefined]);
  });

  test("keeps its person out, since it may hold their ban, and is not quoted", async () => {
    const [person, other] = people();
    const cutShort = jsonLines([{ ...person, banned: true }]).slice(0, -5);
    const report = await moveWith([jsonLines([person]), cutShort, jsonLines([other])].join("\n"));
    expect(report).toMatch(/line 1.*Line 2 is about the same person.*\n.*line 2: The row is not valid JSON/);
    expect(report).not.toContain("argon2");
    expect([await account(person.email), await account(other.email)]).toEqual([undefined, expect.anything()]);
  });

  test("is one whose key stands twice with two values, but a ban counts wherever it stands", async () => {
    const report = await moveWith(
      '{"id":"a","email":"twice@example.com","id":"b"}\n{"email":"twice-banned@example.com","banned":true,"banned":false}',
    );
    expect(report).toContain("line 1: Two columns give id, and they differ.");
    expect(await account("twice-banned@example.com")).toMatchObject({ suspended: 1 });
  });

  test("that contradicts an earlier one is refused, but its ban counts", async () => {
    const [person] = people();
    const report = await moveWith(csv([person, { ...person, password_hash: BCRYPT, banned: true }]));
    expect(report).toContain("Line 2 has the same address, with other details.");
    expect(await account(person.email)).toMatchObject({
      suspended: 1,
      password_hash: expect.stringContaining("argon2id"),
    });
  });

  test.each([
    ["the same id, with another address", (person) => [person, { ...person, email: `other-${person.email}` }]],
    ["the same address, with another id", (person) => [{ ...person, id: "" }, person]],
  ])("that has %s is refused, but its ban and second factor count", async (cause, rowsOf) => {
    for (const [fields, outcome] of [
      [{ banned: true }, expect.objectContaining({ suspended: 1 })],
      [{ mfa_enabled: true }, undefined],
    ]) {
      const [first, second] = rowsOf(people()[0]);
      expect(await moveWith(csv([first, { ...second, ...fields }]))).toContain(`Line 2 has ${cause}.`);
      expect(await account(first.email)).toEqual(outcome);
    }
  });

  test("that is refused for its id or address bans its person, in whichever order the rows are", async () => {
    const [holder, later, idless] = [people()[0], people()[0], { ...people()[0], id: "" }];
    await moveWith(csv([holder, { ...later, email: holder.email, banned: true }, later]));
    const other = people()[0];
    await moveWith(csv([other, { ...other, email: idless.email, banned: true }, idless]));
    const found = await Promise.all([holder, later, idless].map(({ email }) => account(email)));
    expect(found.map(({ suspended }) => suspended)).toEqual([0, 1, 1]);
  });
});

test("the manual's first import prints what it says", async () => {
  const block = (language) =>
    readFileSync("docs/moving-users.md", "utf8").split(`\`\`\`${language}\n`)[1].split("```")[0];
  expect(await move(block("csv"))).toMatchObject({ status: 1, output: expect.stringContaining(block("text")) });
});
