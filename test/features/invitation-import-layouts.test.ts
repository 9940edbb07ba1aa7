import { beforeAll, describe, expect, test } from "vitest";
import { makeKey, must, workspace } from "../support/callers.ts";
import { useService } from "../support/service.ts";

const service = useService();
let owner;
beforeAll(async () => {
  ({ owner } = await workspace(service));
});
const upload = (raw, query = {}, caller = owner) =>
  caller.post(`/invitations/import?${new URLSearchParams({ dry_run: "true", ...query })}`, undefined, { raw });
const preview = (raw, query, caller) => must(upload(raw, query, caller));
/** `mei admin` for someone who is invited, and `old skipped` for someone who is not. */
const brief = ({ rows }) =>
  rows
    .map(({ email, role, outcome }) => `${email.replace("@acme.test", "")} ${outcome === "invited" ? role : outcome}`)
    .join(", ");
/** Writes `mei@` out in full. */
const full = (text) => text.replace(/@(?![\w])/g, "@acme.test");

const LAYOUTS = {
  "Google Workspace": {
    lines: [
      "First Name [Required],Email Address [Required],New Primary Email [UPLOAD ONLY],Status [READ ONLY],Recovery Email,Home Secondary Email,Work Secondary Email,Manager Email,Department,Email Usage [READ ONLY]",
      "Mei,mei@,,Active,mei@home.test,,,chief@,Admin,1GB",
      "Zoë,zoe@,,Active,,zoe@home.test,z@,chief@,Sales,2GB",
      "Old,old@,,Suspended,,,,chief@,,0GB",
    ],
    people: "mei user, zoe user, old skipped",
    columns: { email: "Email Address [Required]", role: null },
    passedOver: "Department",
  },
  "Microsoft 365": {
    lines: [
      "Block credential,Department,Display name,Proxy addresses,Soft deletion time stamp,State,User principal name",
      "False,Admin,Mei,SMTP:mei@+smtp:m@old.test,,WA,mei@",
      "False,,Zoë,SMTP:zoe@,,,zoe@",
      "False,,Guest,,,,jo_b_partner.test#EXT#@acme.onmicrosoft.com",
      "True,,Old,,,,old@",
      "False,,Gone,,2026-01-05 10:00:00Z,,gone@",
    ],
    people: "mei user, zoe user, jo_b@partner.test user, old skipped, gone skipped",
    columns: { email: "User principal name", role: null },
    passedOver: "Department",
  },
  Entra: {
    lines: [
      "userPrincipalName,displayName,mail,userType,accountEnabled,authenticationEmail,alternateEmailAddress",
      "m1@acme.onmicrosoft.com,Mei,mei@,Member,True,mei@home.test,",
      "jo_partner.test#EXT#@acme.onmicrosoft.com,Jo,jo@partner.test,Guest,True,,j@home.test",
      "old@,Old,old@,Member,False,,",
    ],
    people: "mei user, jo@partner.test user, old skipped",
    columns: { email: "mail", role: null },
  },
  Okta: {
    lines: [
      "user.login,user.email,user.secondEmail,user.status",
      "m1@corp.test,mei@,mei@home.test,ACTIVE",
      "o1@corp.test,old@,,DEPROVISIONED",
    ],
    people: "mei user, old skipped",
    columns: { email: "user.email", role: null },
  },
  "Google Contacts": {
    lines: [
      "First Name,E-mail 1 - Label,E-mail 1 - Value,E-mail 2 - Label,E-mail 2 - Value",
      "Mei,* Work,mei@ ::: m@old.test,Home,mei@home.test",
      "Zoë,,zoe@,,",
    ],
    people: "mei user, zoe user",
    columns: { email: "E-mail 1 - Value", role: null },
  },
  Slack: {
    lines: [
      "username,email,status,billing-active,has-2fa",
      "mei,mei@,Primary Owner,1,1",
      "zoe,zoe@,Member,0,0",
      "old,old@,Deactivated,0,0",
      "ci,ci@,Bot,0,0",
    ],
    people: "mei admin, zoe user, old skipped, ci skipped",
    columns: { email: "email", role: "status" },
  },
  Atlassian: {
    lines: ["User id,User name,email,User status,Org role", "1,Mei,mei@,Active,Org admin", "2,Old,old@,Deactivated,"],
    people: "mei admin, old skipped",
    columns: { email: "email", role: "Org role" },
  },
  Zoom: {
    lines: ["Email,Manager,User Type,Role,User Status", "mei@,chief@,Licensed,Owner,Active", "zoe@,mei@,Basic,Member,"],
    people: "mei admin, zoe user",
    columns: { email: "Email", role: "Role" },
  },
  BambooHR: {
    lines: [
      "Employee #,Home Email,Work Email,Supervisor email,Job Title,Employment Status",
      "1,mei@home.test,mei@,chief@,Administrator,Full-Time",
      "2,old@home.test,old@,chief@,Cook,Terminated",
    ],
    people: "mei user, old skipped",
    columns: { email: "Work Email", role: null },
    passedOver: "Job Title",
  },
  "an unknown tool": {
    lines: ["Who,Reach at,Boss,Unit", "Mei,mei@,chief@,Admin", "Zoë,zoe@,mei@,Sales"],
    people: "mei user, zoe user",
    columns: { email: "Reach at", role: null },
    passedOver: "Unit",
  },
};

const quoted = (text) => text.replace(/^.+$/gm, (line) => `"${line.replaceAll(",", '","')}"`);
const SAVED = {
  clean: (text) => text,
  "UTF-16 with tabs": (text) => Buffer.from(`\ufeff${text.replaceAll(",", "\t")}`, "utf16le"),
  "Windows-1252 with semicolons": (text) => Buffer.from(text.replaceAll(",", ";").replaceAll("\n", "\r\n"), "latin1"),
  "quoted, under a title": (text) => quoted(`Staff,by hr@acme.test\n\n${text}`),
};

test.each(Object.entries(LAYOUTS))("an export of %s gives its people, however it is saved", async (_, layout) => {
  for (const [way, save] of Object.entries(SAVED)) {
    const answer = await preview(save(full(layout.lines.join("\n"))));
    expect([brief(answer), answer.columns, answer.available_columns, answer.warnings], way).toEqual([
      layout.people,
      layout.columns,
      layout.lines[0].split(","),
      layout.passedOver ? [expect.stringContaining(`"${layout.passedOver}"`)] : [],
    ]);
  }
});

test.each([
  ["E-Mail-Adresse", "Rolle", "Administrator", "Mitglied"],
  ["Adresse électronique", "Rôle", "Administrateur", "Membre"],
  ["Correo electrónico", "Rol", "Administrador", "Usuario"],
  ["Indirizzo e-mail", "Ruolo", "Amministratore", "Utente"],
  ["Endereço de e-mail", "Papel", "Administrador", "Membro"],
  ["E-mailadres", "Rol", "Beheerder", "Lid"],
  ["Adres e-mail", "Rola", "Administrator", "Użytkownik"],
  ["E-postadress", "Roll", "Administratör", "Användare"],
])("the headings %s and %s are known", async (email, role, admin, user) => {
  const answer = await preview(full(`X;${email};${role}\nx@;mei@;${admin}\ny@;zoe@;${user}`));
  expect([brief(answer), answer.columns]).toEqual(["mei admin, zoe user", { email, role }]);
});

test("500 rows of Outlook's export are read, with every cell quoted", async () => {
  const row = (cells, filler) => [...Array(88).fill(filler), ...cells].join(",");
  const people = Array.from({ length: 500 }, (_, n) => row([`p${n}@`, "SMTP", `P (p${n}@)`, `p${n}@home.test`], ""));
  const header = row(["E-mail Address", "E-mail Type", "E-mail Display Name", "E-mail 2 Address"], "Other");
  const answer = await preview(quoted(full([header, ...people].join("\n"))));
  expect(brief(answer)).toBe(people.map((_, n) => `p${n} user`).join(", "));
});

test("a skipped account and a lowered owner each say why", async () => {
  const { rows } = await preview(full(LAYOUTS.Slack.lines.join("\n")));
  expect(rows.map(({ message }) => message)).toEqual([
    "An owner in the file joins as an admin.",
    undefined,
    "This account is deactivated (status: Deactivated).",
    "This is a bot, not a person (status: Bot).",
  ]);
});

test("a key cannot make an admin by naming an owner", async () => {
  expect(brief(await preview(full("email,role\nmei@,owner"), {}, await makeKey(owner)))).toBe("mei invalid");
});

test.each([
  ["email,Is admin\nmei@,TRUE\nzoe@,FALSE", "Is admin"],
  ["email,Job role\nmei@,admin\nzoe@,user", "Job role"],
  ["email,Team role,Role\nmei@,admin,user\nzoe@,user,", "Team role"],
  ["Mei,mei@,Admin\nZoë,zoe@,Sales", "Column 3"],
  ["Mei,Li,mei@,,,Admin\nZoë,Ek,zoe@,,,", "Column 6"],
])("in %j nobody is raised by a guess, and a warning names the column", async (text, column) => {
  const answer = await preview(full(text));
  expect([brief(answer), answer.warnings]).toEqual(["mei user, zoe user", [expect.stringContaining(`"${column}"`)]]);
});

test.each([
  "Mei,mei@,chief@\nZoë,zoe@,chief@",
  "mei@,chief@\nzoe@,chief@",
  "Mei\tmei@\tmei@home.test\nZoë\tzoe@\t",
  "Mei,mei@\nZoë,zoe@,zoe@home.test",
])("the table %j, with no header, invites one address a row", async (text) => {
  const answer = await preview(full(text));
  expect([brief(answer), answer.warnings]).toEqual(["mei user, zoe user", [expect.stringContaining("not invited")]]);
});

test.each([
  ["Mei Li mei@\n- zoe@\nkim@ (admin)", "mei user, zoe user, kim admin"],
  ["1. Mei Li <mei@> - Admin\n•\tzoe@\n* Kim: kim@.", "mei admin, zoe user, kim user"],
  ["Mei Li (mei@), Office Admin zoe@", "mei user, zoe user"],
  ["mei@ (owner)\nzoe@ (deactivated)\nkim@ (admn)", "mei admin, zoe skipped, kim invalid"],
  ["a@, b@\nc@, d@\ne@", "a user, b user, c user, d user, e user"],
  ["| Email | Role |\n| --- | --- |\n| mei@ | admin |", "mei admin"],
])("the pasted list %j is read as it is meant", async (text, people) => {
  expect(brief(await preview(full(text)))).toBe(people);
});

describe("naming the columns", () => {
  test.each([
    ["Name,First,Then\nMei,mei@,x@\nZoë,zoe@,y@", ["First", "Then"]],
    ["Email,Email\nmei@,x@", ["Email", "Email (column 2)"]],
    ["Name,Manager Email\nMei,chief@", ["Manager Email"]],
    ["mei@,mei@home.test\nzoe@,zoe@home.test", ["Column 1", "Column 2"]],
  ])("%j is refused with its candidates, and read once one is named", async (text, candidates) => {
    const { outcome, error } = await upload(full(text));
    expect([outcome, error.details.candidates]).toEqual(["400 validation_failed", candidates]);
    for (const name of candidates) {
      expect(error.message).toContain(`"${name}"`);
      expect((await preview(full(text), { email_column: name })).columns.email).toBe(name);
    }
  });

  const FILE = full("Email,Private,Role,Level\nmei@,mei@home.test,admin,user\nzoe@,zoe@home.test,user,admin");

  test("the columns that are named are the ones that invitations are made from", async () => {
    const acme = await workspace(service);
    await preview(FILE, { dry_run: "false", email_column: "private", role_column: "Level" }, acme.owner);
    const made = (await must(acme.owner.get("/invitations"))).map(({ email, role }) => `${email} ${role}`);
    expect(made.sort()).toEqual(["mei@home.test user", "zoe@home.test admin"]);
  });

  test("an empty role column makes everyone a user, and deactivated accounts are still skipped", async () => {
    const answer = await preview(full(LAYOUTS.Slack.lines.join("\n")), { role_column: "" });
    expect([brief(answer), answer.columns.role]).toEqual(["mei user, zoe user, old skipped, ci skipped", null]);
    const marked = full("email,role\nmei@,admin\nold@,Deactivated\nkim@ (deactivated),user");
    expect(brief(await preview(marked, { role_column: "" }))).toBe("mei user, old skipped, kim skipped");
  });

  test.each(["email_column", "role_column"])("an unknown %s is refused with the columns there are", async (field) => {
    const { outcome, error } = await upload(FILE, { [field]: "Nope" });
    expect([outcome, error.message]).toEqual([
      "400 validation_failed",
      `${field}: the file has no column "Nope"; it has "Email", "Private", "Role", "Level"`,
    ]);
  });
});
