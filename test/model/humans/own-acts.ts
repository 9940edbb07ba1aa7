// What humans do for themselves. Whoever is out goes on trying all of it, with their mailbox and their login at the provider.
import { randomUUID } from "node:crypto";
import { Caller, makeJoinLink } from "../../support/callers.ts";
import { mailedCodes } from "../../support/email-code.ts";
import { trySso } from "../../support/enterprise.ts";
import { succeeded } from "./company.ts";
import { ADMIN, LEVELS, OWNER, USER } from "./ledger.ts";

const withSession = ({ accounts }) => accounts.filter(({ session }) => session);
const adminSessions = ({ credentials }) => credentials.filter(({ level, isKey }) => level >= ADMIN && !isKey);
const tagged = ({ mailbox }, dice) => mailbox.replace("@", dice.pick(["+1@", "+2@"]));
/** Most ways in are of more interest to someone who is not in. */
const applying = (human, outside, inside) => (!human.mailbox ? 0 : human.seats.length === 0 ? outside : inside);

export const OWN_ACTS = {
  "joins by domain": {
    weight: (human, { ledger }) => applying(human, 6, 1.5) * (ledger.domain ? 1 : 0.1),
    async play(human, company, dice) {
      const usual = withSession(human).filter(({ email }) => email.endsWith(company.name));
      const account =
        usual.length > 0 && human.seats.length === 0 && dice.chance(0.6)
          ? dice.pick(usual)
          : await company.accountAt(human, dice.chance(0.6) ? human.mailbox : tagged(human, dice), dice.chance(0.5));
      company.ledger.offerDomain(human);
      return { ...(await account.session.caller.post(`/me/joinable-workspaces/${company.id}/join`)), account };
    },
  },

  "makes a join link": {
    weight: (human, { ledger }) =>
      human.seats.length === 1 && adminSessions(human).length > 0 ? (ledger.joinLinks.length > 0 ? 1 : 6) : 0,
    async play(human, company, dice) {
      const [{ caller }, level, usesLeft] = [
        dice.pick(adminSessions(human)),
        dice.pick([USER, ADMIN]),
        dice.pick([1, 3, 9]),
      ];
      const { token } = await makeJoinLink(caller, { role_id: LEVELS[level], max_uses: usesLeft });
      company.ledger.joinLinks.push({ token, level, sponsor: human, usesLeft, usedBy: [] });
      return { status: 201, note: `for ${usesLeft}, as ${LEVELS[level]}` };
    },
  },

  "opens a join link": {
    weight: (human, { ledger }) => (ledger.joinLinks.length > 0 ? applying(human, 5, 1) : 0),
    async play(human, company, dice) {
      const link = dice.pick(company.ledger.joinLinks);
      // An account that has never been there, at an address that has not either, is a new person to any workspace.
      const usual = withSession(human).filter(({ email, hasBeenIn }) => hasBeenIn || email.endsWith(company.name));
      const account =
        usual.length > 0 && dice.chance(0.6)
          ? dice.pick(usual)
          : await company.accountAt(human, dice.chance(0.6) ? human.mailbox : tagged(human, dice), dice.chance(0.5));
      company.ledger.offerLink(human, link);
      const answer = await account.session.caller.post("/join-links/accept", { token: link.token });
      if (succeeded(answer)) Object.assign(link, { usesLeft: link.usesLeft - 1, usedBy: [...link.usedBy, human] });
      return { ...answer, account, note: `of ${link.sponsor.name}` };
    },
  },

  "uses single sign-on": {
    weight: (human) => applying(human, 4, human.cap < ADMIN ? 25 : 5),
    async play(human, company, dice) {
      const [email, isLead] = [human.login ?? human.mailbox, dice.chance(0.65)];
      company.ledger.offerProvider(human);
      const claims = { sub: company.namesByAddress ? email : human.name, email, groups: isLead ? ["Leads"] : [] };
      const answer = await trySso(company, claims);
      const account = answer.data?.access_token && company.keep(human, answer.data, true);
      if (account) account.isLead = isLead;
      return { ...answer, account, note: isLead ? "as a lead" : undefined };
    },
  },

  "opens an invitation": {
    weight: (human) => (human.links.length === 0 ? 0 : human.invitation ? 20 : applying(human, 1, 0.2)),
    async play(human, company, dice) {
      const token = dice.chance(0.85) ? human.links.at(-1) : dice.pick(human.links);
      const account = human.mailbox
        ? await company.accountAt(human, human.mailbox, dice.chance(0.5))
        : dice.pick(withSession(human));
      company.ledger.offerInvitation(human, "invitation", token === human.links.at(-1) && human.invitation?.isFresh);
      const answer = await (account?.session.caller ?? company.anonymous).post("/invitations/accept", { token });
      if (token === human.links.at(-1) && human.invitation) human.invitation.isFresh = false;
      if (succeeded(answer)) human.invitation = undefined;
      return { ...answer, account };
    },
  },

  "accepts what waits for their account": {
    weight: (human) => (withSession(human).length === 0 ? 0 : human.invitation ? 20 : !human.mailbox ? 3 : 0.2),
    async play(human, company, dice) {
      const account = dice.pick(withSession(human));
      const { caller } = account.session;
      const [waiting] = (await caller.get("/me/invitations")).data ?? [];
      company.ledger.offerInvitation(human, "invitation", false);
      const answer = await caller.post(`/me/invitations/${waiting?.id ?? "inv_none"}/accept`);
      if (succeeded(answer) && account.email === human.mailbox) human.invitation = undefined;
      return { ...answer, account };
    },
  },

  "signs in with their password": {
    weight: (human) => (human.credentials.length === 0 ? 0 : human.mailbox ? 0.3 : 2),
    async play(human, company, dice) {
      const { email } = dice.pick(human.credentials.filter(({ isKey }) => !isKey)).account;
      const answer = await company.anonymous.post("/auth/login", { email, password: human.password });
      return { ...answer, account: succeeded(answer) && company.keep(human, answer.data) };
    },
  },

  "signs in with a mailed code": {
    weight: (human) => (human.mailbox && withSession(human).some(({ email }) => email === human.mailbox) ? 1 : 0),
    async play(human, company) {
      const { anonymous, service } = company;
      const email = human.mailbox;
      const sent = await anonymous.post("/auth/code/send", { email });
      if (!succeeded(sent)) return sent;
      const answer = await anonymous.post("/auth/code", { email, code: (await mailedCodes(service, email))[0] });
      return { ...answer, account: succeeded(answer) && company.keep(human, answer.data) };
    },
  },

  "changes their address": {
    weight: (human) =>
      withSession(human).length === 0
        ? 0
        : human.credentials.some(({ isByProvider, level }) => isByProvider && level)
          ? 8
          : human.seats.length > 0
            ? 3
            : 1,
    async play(human, company, dice) {
      const account = dice.pick(withSession(human));
      const home = `${human.name}.${randomUUID().slice(0, 8)}@home.example`;
      const atWork = human.mailbox ? [human.mailbox, tagged(human, dice)] : [];
      // Nothing could tell a workspace whose a second mailbox is, unless a member moves to it.
      const second = human.mailbox && account.level > 0 ? [company.at(`${human.name}.married`)] : [];
      const email = dice.pick([home, home, ...second, ...atWork]);
      const asked = await account.session.caller.post("/me/email", { email, password: human.password });
      const answer = succeeded(asked) ? await company.openLink(email) : asked;
      const note = `from ${account.email}`;
      if (succeeded(answer)) account.email = email;
      return { ...answer, account, note };
    },
  },

  "makes a key": {
    weight: ({ credentials }) =>
      credentials.some(({ level, isKey }) => level >= ADMIN && !isKey)
        ? credentials.some(({ isKey }) => isKey)
          ? 0.5
          : 10
        : 0,
    async play(human, company, dice) {
      const { caller } = dice.pick(adminSessions(human));
      const answer = await caller.post("/api-keys", { name: "A key", scopes: ["*"] });
      if (succeeded(answer))
        human.credentials.push({ caller: new Caller(company.service, { "x-api-key": answer.data.key }), isKey: true });
      return answer;
    },
  },

  leaves: {
    weight: (human) => (human.holds < OWNER && human.credentials.some(({ level, isKey }) => level && !isKey) ? 2.5 : 0),
    async play(human, _company, dice) {
      const { caller, account } = dice.pick(human.credentials.filter(({ level, isKey }) => level && !isKey));
      return { ...(await caller.delete(`/members/${account.id}`)), account };
    },
  },

  "deletes their account": {
    weight: (human) => (human.holds < OWNER && withSession(human).length > 0 ? (human.hasLiveKey ? 10 : 1.5) : 0),
    async play(human, _company, dice) {
      const account = dice.pick(withSession(human));
      const [answer, note] = [await account.session.caller.delete("/me"), account.email];
      if (succeeded(answer)) Object.assign(account, { email: "", session: undefined });
      return { ...answer, note };
    },
  },
};
