// The parsers that the project wrote. `length` is the most that reaches one, or else enough for quadratic time to show.
import { Report } from "../../src/cli/import/report.ts";
import { readSource } from "../../src/cli/import/source.ts";
import { survey } from "../../src/cli/import/survey.ts";
import { UsageError } from "../../src/cli/project.ts";
import { CookieSession } from "../../src/client/server/cookie-session.ts";
import { ConfigError, DEFAULT_CONFIG } from "../../src/contract/config.ts";
import { email } from "../../src/contract/fields.ts";
import { buildRoleTable } from "../../src/contract/role-table.ts";
import { renderTemplate } from "../../src/features/agents/executions/template.ts";
import { tidyDomain } from "../../src/features/enterprise/domains/names.ts";
import { filterToSql } from "../../src/features/enterprise/scim/filters.ts";
import { applyOperation, readOperations, resolve } from "../../src/features/enterprise/scim/patch.ts";
import { attributeQuery, trimmed } from "../../src/features/enterprise/scim/queries.ts";
import { RoleNames } from "../../src/features/teams/invitation-import/cells.ts";
import { readEntries } from "../../src/features/teams/invitation-import/entries.ts";
import { decodeUpload } from "../../src/features/teams/invitation-import/records.ts";
import { parseOrigin, parseRange } from "../../src/platform/addresses.ts";
import { readConfig } from "../../src/platform/config.ts";
import { readHash } from "../../src/platform/crypto/imported-hashes.ts";
import { decodeCursor } from "../../src/platform/db/paging.ts";
import { ApiError } from "../../src/platform/http/errors.ts";
import { parseForm, parseJson, validate } from "../../src/platform/http/input.ts";
import { outboundProblem } from "../../src/platform/http/outbound-url.ts";
import { HASHES } from "../import/hashes.ts";

export const REFUSALS = [ApiError, ConfigError, UsageError];

const LONG = 200_000;
/** Two marks that normalizing has to sort. */
const MARKS = "\u0301\u0316";
const TEXT = ["a", "1", " ", ".", "名", MARKS, "\ud83d", "__proto__"];
const JSON_TOKENS = [...TEXT, ...'[]{},:"\\\n', '"a":', '{"a":', "{},", "null", "1e999", "\\u0000"];
const CSV = [...TEXT, ...",;\t|\n\"'@<>(=-", 'a" ', "a@b.co", "admin", "email"];
const SCIM = [...TEXT, ...'[]()":\\,', " and ", " or ", "not ", " eq ", " pr", 'a eq "b"', "urn:", "true"];
const HOST = [...TEXT, ...":/[]%@-", "::", "ffff:", "0x", "xn--"];

const ROLES = [{ id: "rol_1", name: "Auditor", source: "workspace" }];
const USER = { userName: "ada", emails: [{ type: "work", value: "ada@example.com" }], name: { givenName: "Ada" } };

function invitations(given) {
  const { text } = decodeUpload(Buffer.from(given));
  readEntries(new RoleNames(ROLES), text, {});
}

function users(text) {
  const source = readSource({ text: `${text}\n`, isGuessed: true }, DEFAULT_CONFIG, 0);
  survey(source.rows(), new Report());
}

const parser = (length, tokens, sample, parse) => ({ length, tokens, sample, parse });

export const PARSERS = {
  "a JSON body": parser(LONG, JSON_TOKENS, '{"a":[1,{"b":"c"}]}', (text) => parseJson(Buffer.from(text))),
  "a form": parser(LONG, [...TEXT, ..."&=%+", "%ff", "a=b&"], "code=a%20b&state=c", parseForm),
  "an address": parser(LONG, HOST, "ada@example.com", (text) => validate(email, text)),
  "a domain": parser(1000, HOST, "example.com", tidyDomain),
  "an IP range": parser(1000, HOST, "::ffff:10.0.0.0/104", parseRange),
  "an origin": parser(1000, HOST, "https://example.com:8443", parseOrigin),
  "a URL to call": parser(LONG, HOST, "https://a.example.com/b", (text) => outboundProblem(text, false)),
  "a cursor": parser(200, [...TEXT, "c_", "-"], "c_1z.usr_1", (text) => decodeCursor(text, 1, true)),
  "a Cookie header": parser(LONG, [...TEXT, ..."=;~"], "app.session=a.b~c; d=e", (text) => {
    new CookieSession(text, "app", "http://localhost");
  }),
  "a template": parser(128 * 1024, [...TEXT, "{", "}}", "{{a}}", "{{ a.b"], "Hi {{ a.b }}", (text) =>
    renderTemplate(text, { a: { b: "c" } }),
  ),
  "an imported hash": parser(LONG, [...TEXT, ..."$,=:9", "m=", "$scrypt$"], HASHES.argon2id, readHash),
  "a SCIM filter": parser(1000, SCIM, 'a eq "b" and (a eq 1 or a eq true)', (text) => filterToSql(text, { a() {} })),
  "a SCIM path": parser(1000, SCIM, 'emails[type eq "work"].value', (path) => {
    const Operations = ["add", "replace", "remove"].map((op) => ({ op, path, value: "x" }));
    readOperations({ Operations }).map(resolve).reduce(applyOperation, USER);
  }),
  "a list of SCIM attributes": parser(4000, SCIM, "userName,name.givenName", (attributes) => {
    const query = validate(attributeQuery, { attributes });
    for (let row = 0; row < 200; row++) trimmed(query, USER);
  }),
  "a table of invitations": parser(LONG, CSV, 'name,email,role\n"L, Ada",ada@example.com,admin\n', invitations),
  "a list of invitations": parser(LONG, CSV, '- "L, Ada" <ada@example.com> (admin)\nb@example.com', invitations),
  "users in CSV": parser(LONG, CSV, `id,email,name,totp_secret\n1,a@example.com,"A",${"A".repeat(16)}\n`, users),
  "users in JSON": parser(
    LONG,
    JSON_TOKENS,
    JSON.stringify([{ data: [{ email_addresses: "a@b.co", verified_email_addresses: ["a@b.co"] }] }]),
    users,
  ),
  "the configuration": parser(
    LONG,
    JSON_TOKENS,
    '{"product":{"support_email":"a@b.co"},"plans":[{"id":"a","name":"A","seats":1}],"permissions":{"a:b":{}}}',
    (CONFIG) => buildRoleTable([], readConfig({ CONFIG })),
  ),
};
