// The ways to keep or regain access that release 0.2.0 had, each with the edits that take its mend out again.
// An edit is `[file, text, replacement]`.

const core = (name) => `src/features/core/${name}.ts`;
const teams = (name) => `src/features/teams/${name}.ts`;
const enterprise = (name) => `src/features/enterprise/${name}.ts`;
const identity = (name) => `src/features/identity/${name}.ts`;

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are pieces of source
export const MENDS = {
  "a userName that is not the mailbox is a second person": [
    [enterprise("scim/user-records"), "named ? addressKey(named) : email", "email"],
    [enterprise("sso/account"), 'listedAccount(workspaceId, person.email, "user_name")', "sql`null`"],
    [core("membership/directory"), '${by("user_name")}', "null"],
    [core("people/records"), "iif(listed.user_name glob '*@*', listed.user_name, null)", "null"],
  ],
  "a member is not known by an address that they had": [
    [
      core("people/address-change"),
      "addIdentifiers(db, areRecordsOf(theirs), addressIds(user.email, email)),",
      `db.delete(personIdentifiers).where(eq(personIdentifiers.identifier, user.email)),
      addIdentifiers(db, areRecordsOf(theirs), addressIds(email)),`,
    ],
    [core("people/address-change"), "import { people }", "import { people, personIdentifiers }"],
    [core("people/records"), "json_array('address', ${members.joinedAs}),", ""],
  ],
  "a deleted account's keys outlast deactivation": [
    [
      enterprise("scim/deprovisioning"),
      "${accountsOf(workspaceId, records)})`",
      "${accountsOf(workspaceId, records)}) where found in (select id from users)`",
    ],
  ],
  "a newcomer adopts the leaver's account": [
    [enterprise("scim/provisioning"), "false, ${isOut}", "false, false"],
    [
      enterprise("scim/provisioning"),
      "[id, ownId ?? id].map(directoryId)",
      "addressesOfUser(record).map((identifier) => ({ identifier }))",
    ],
    [enterprise("scim/provisioning"), "((${isSameUser}) or ${people.directoryExternalId} = ${ownId})", "true"],
  ],
  "a provider's session outlasts the address that it rested on": [
    [identity("email-address/routes"), "...endProviderSessionsOf(db, [user.id]),", ""],
    [enterprise("domains/release"), "sql`not (${restsElsewhere})`", "sql`false`"],
  ],
  "coming back unaided gives more than the last role": [
    [core("membership/admission"), "way.isAided ? [] : keepToLastRole(call, way)", "[]"],
  ],
  "groups give more than whoever brought someone back could": [
    [core("membership/mappings"), "${shallow(isAboveCeiling)}", "false"],
  ],
  "an import adds someone whom the directory has deactivated": [
    [
      core("membership/refusals"),
      "return rules.filter(",
      "if (isImport) return [{ applies: hasRecord(applicant, sql`${people.status} in ('removed', 'left')`), refusal: removed }]; return rules.filter(",
    ],
  ],
  "a +tag is another person": [
    [core("people/identifiers"), 'email.replace(/\\+.*@/, "@")', "email"],
    [core("people/identifiers"), "${address} glob '*+*@*'", "false"],
  ],
  "a lowered mapping waits for the next single sign-on": [
    [core("membership/mappings"), "when ${followsProvider} then", "when false then"],
  ],
  "a full workspace refuses a demotion": [
    ["src/access/storage/quota.ts", "BYTES_PER_NARROWING = 32_000", "BYTES_PER_NARROWING = 0"],
  ],
  "what a former owner set up outlasts them": [
    [
      core("membership/sponsors"),
      "mayGive(sql.raw(`${alias}.workspace_id`), sql.raw(`${alias}.${column}`), role)",
      "sql`true`",
    ],
  ],
  "deleting a role raises a domain or a mapping": [
    [teams("roles/holders"), "return raises(from, to) ?", "return false ?"],
  ],
  "a former owner's SCIM token is revoked in silence": [
    [
      teams("footprint/clean-up"),
      "revokeScimTokens(db, revocableTokens(call, traces))",
      "revokeScimTokens(db, traces.scimTokens)",
    ],
  ],
  "a lapsed domain stays with its old holder": [
    [enterprise("domains/routes"), "if (records.includes(rival.row.txtValue))", "if (true)"],
  ],
  "a workspace is handed to someone who never chose to enter it": [
    [teams("ownership/routes"), "[hasChosenToEnter(workspace.id, heir.id), ", "["],
  ],
  "a way in is added without the second factor": [
    [
      identity("sensitive-acts/read-proof"),
      'if (demands.includes("second_factor")) return owesNone;',
      'if (demands.includes("second_factor")) return sql`true`;',
    ],
  ],
  "a provider's session does what only the owner can": [
    ["src/access/permissions/roles.ts", "rule !== undefined && isOwnerOnly(rule)", "false"],
  ],
  "a session that owes its second factor deletes the account": [
    [identity("sensitive-acts/read-proof"), "return sql`${owesNone} or ", "return sql`true or "],
  ],
  "a provider links whoever is signed in there": [
    [identity("providers/flow"), 'asksWhich: intent === "link"', "asksWhich: false"],
  ],
  "single sign-on is fresh without evidence": [
    [enterprise("sso/flow"), "told.isRecent === true", "told.isRecent !== false"],
  ],
  "right passwords on a suspended account count as guesses": [
    ["src/access/writes/guesses.ts", "if (keys && (", "if (false && ("],
  ],
};
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: these are pieces of source
