// The truth about one workspace, by human. The Worker must work out who is who from addresses and ids, and the ledger simply
// knows. It predicts no answer: it keeps the most that each human may hold, from what those entitled meant to give.

/** Each level holds all that the one before it does. */
export const LEVELS = ["nothing", "viewer", "user", "admin", "owner"];
export const [NOTHING, VIEWER, USER, ADMIN, OWNER] = LEVELS.keys();

export class Human {
  /** Each is `{ id, email, level }`, and `level` is what its membership was last seen to hold. */
  accounts = [];
  /** Every session and key that they were ever given, and every invitation's link. */
  credentials = [];
  links = [];
  /** "removed" or "deactivated", until someone entitled brings them back. */
  out;
  /** What a person or a way in gave them, and what their groups did. */
  given = NOTHING;
  fromGroups = NOTHING;
  /** The most that they may come back to unaided, and that their groups may give. */
  last = ADMIN;
  cap = ADMIN;
  /** Nothing has happened to them that could be a reason to refuse them. */
  isNew = true;

  constructor(name, mailbox) {
    Object.assign(this, { name, mailbox, password: `the password of ${name}` });
  }

  get seats() {
    return this.accounts.filter(({ level }) => level > NOTHING);
  }

  get holds() {
    return Math.max(NOTHING, ...this.accounts.map(({ level }) => level));
  }

  get hasLiveKey() {
    return this.credentials.some(({ isKey, level }) => isKey && level > NOTHING);
  }

  get mayHold() {
    return this.out ? NOTHING : Math.max(this.given, this.fromGroups);
  }
}

/** What a human could give now. A key that the workspace has let stand gives what a user holds. */
export function powerOf(sponsor) {
  if (sponsor.isKey) return sponsor.mustBeDead ? NOTHING : USER;
  return sponsor.holds >= ADMIN ? ADMIN : NOTHING;
}

export class Ledger {
  holdsDomain = true;
  /** `{ level, sponsor }` while people can join by it. */
  domain;
  /** Every join link that was made, as `{ token, level, sponsor, usesLeft, usedBy }`. */
  joinLinks = [];
  /** `{ leads, others, sponsor }` once there are some. */
  mappings;
  /** What the step under way may give: `{ human, way, level }`. With `isOwed`, it must let them in. */
  offer;

  constructor(founder) {
    founder.given = OWNER;
    Object.assign(this, { humans: [founder], owner: founder, providerSponsor: founder, directorySponsor: founder });
  }

  /** What someone set up need not work again when they come back. */
  surelyStands(sponsor) {
    return powerOf(sponsor) > NOTHING && !sponsor.hasGone;
  }

  /** A former owner, on whom a way in still rests. */
  isLeanedOn(human) {
    return (
      human !== this.owner && human.seats.length > 0 && [this.providerSponsor, this.directorySponsor].includes(human)
    );
  }

  offerAided(human, way, level, power, isOwed) {
    // Only the directory undoes what it did.
    if (human.out === "deactivated" || power === NOTHING) return;
    this.offer = { human, way, level: Math.min(level, power), power, isOwed: isOwed && !human.wasDeactivated };
  }

  offerUnaided(human, way, level, sponsors) {
    if (human.out || sponsors.some((sponsor) => powerOf(sponsor) === NOTHING)) return;
    const isOwed = human.isNew && sponsors.every(this.surelyStands);
    this.offer = { human, way, level: Math.min(level, human.last), isOwed };
  }

  offerInvitation(human, way, isOwed) {
    const { level, sponsor } = human.invitation ?? {};
    if (sponsor) this.offerAided(human, way, level, powerOf(sponsor), isOwed && !sponsor.isKey);
  }

  offerDomain(human) {
    if (this.domain) this.offerUnaided(human, "domain", this.domain.level, [this.domain.sponsor]);
  }

  offerLink(human, { level, sponsor, usesLeft, hasEnded, mayHaveEnded }) {
    if (usesLeft > 0 && !hasEnded) this.offerUnaided(human, "join link", level, [sponsor]);
    if (mayHaveEnded && this.offer) this.offer.isOwed = false;
  }

  offerProvider(human) {
    if (!this.holdsDomain || powerOf(this.providerSponsor) === NOTHING) return;
    this.offerInvitation(human, "single sign-on", false);
    if (this.offer) return;
    if (this.mappings)
      this.offerUnaided(human, "single sign-on", NOTHING, [this.providerSponsor, this.mappings.sponsor]);
    else this.offerUnaided(human, "single sign-on", USER, [this.providerSponsor]);
  }

  /** The directory has listed them, or activated them. */
  listed(human) {
    const power = powerOf(this.directorySponsor);
    if (power === NOTHING) return;
    const sponsors = [this.directorySponsor, this.mappings?.sponsor].filter(Boolean);
    const isOwed = human.isNew && this.holdsDomain && sponsors.every(this.surelyStands);
    if (human.seats.length === 0) Object.assign(human, { out: undefined, last: ADMIN, cap: ADMIN });
    this.offerAided(human, "directory", USER, power, isOwed);
  }

  /** By hand, or by deleting their role. With another membership, they keep what that one was given. */
  gave(human, level, power) {
    human.given = Math.max(Math.min(level, power), human.seats.length > 1 ? human.given : NOTHING);
    human.fromGroups = human.seats.length > 1 ? human.fromGroups : NOTHING;
    human.cap = Math.max(human.cap, power);
  }

  /** Their keys are the workspace's, and work on unless it takes them. */
  shutOut(human, how, takesKeys) {
    human.out = human.out === "deactivated" ? human.out : how;
    Object.assign(human, { invitation: undefined, isNew: false });
    for (const key of human.credentials.filter(({ isKey, isKept }) => isKey && !isKept))
      key[takesKeys ? "mustBeDead" : "isKept"] = true;
    // So are the links that they came by, if the workspace can tell that the account was theirs.
    for (const link of this.joinLinks) link.mayHaveEnded ||= takesKeys && link.usedBy.includes(human);
  }

  /** A token whose sponsor has gone may be in the hands of whoever was removed, and does not change how they went. */
  deactivated(human, takesKeys) {
    const staysRemoved = human.out === "removed" && !this.surelyStands(this.directorySponsor);
    this.shutOut(human, staysRemoved ? "removed" : "deactivated", takesKeys);
    human.wasDeactivated = true;
  }

  /** They apply at once, though they may lower a sponsor too. */
  mapped(mappings) {
    this.mappings = { ...mappings, sponsor: this.owner };
    this.settle();
  }

  handedOver(heir) {
    this.owner.given = ADMIN;
    Object.assign(heir, { given: OWNER, cap: ADMIN });
    this.owner = heir;
  }

  /** An account has been seen to become a member. */
  entered(human, account) {
    const { offer } = this;
    const isOffered = offer?.human === human;
    const isAided = isOffered && offer.power !== undefined;
    // A second membership that nobody asked for is one that no admin would think of removing.
    account.isKnownToAdmins = isAided || human.seats.length === 1;
    account.hasBeenIn = true;
    human.isNew = false;
    // Coming in by any way may use it up.
    if (human.invitation) human.invitation.isFresh = false;
    if (!isOffered) return;
    human.given = Math.max(human.given, offer.level);
    if (!isAided) return;
    if (human.out || human.cap < ADMIN) human.cap = offer.power;
    human.out = undefined;
  }

  /** What groups have given stays while the mappings still say so, though whoever stood behind it has gone. */
  #followGroups(human) {
    const { leads, others, sponsor } = this.mappings;
    const sources = [
      ...human.seats.map(({ isLead }) => [isLead, this.providerSponsor]),
      [human.listing?.active ? human.listing.isLead : undefined, this.directorySponsor],
    ].flatMap(([isLead, source]) => (isLead === undefined ? [] : { level: isLead ? leads : others, source }));
    const kept = sources.map(({ level }) => Math.min(level, human.fromGroups));
    const added = sources.map(({ level, source }) => Math.min(level, human.cap, powerOf(sponsor), powerOf(source)));
    human.fromGroups = Math.max(NOTHING, ...kept, ...added);
  }

  /** After each step, once every membership has been seen. */
  settle() {
    for (const human of this.humans) {
      if (human.seats.length > 0) {
        if (this.mappings) this.#followGroups(human);
        human.last = human.mayHold;
      } else Object.assign(human, { given: NOTHING, fromGroups: NOTHING, hasGone: !human.isNew });
      const { level, sponsor } = human.invitation ?? {};
      if (sponsor && powerOf(sponsor) < level) human.invitation = undefined;
    }
    // It does not work again when its sponsor comes back.
    for (const link of this.joinLinks) link.hasEnded ||= powerOf(link.sponsor) < link.level;
  }

  /** The most that a session or a key may hold. */
  limitOf(human, { isKey, mustBeDead, isByProvider, account }) {
    if (isKey) return mustBeDead ? NOTHING : ADMIN;
    if (!isByProvider) return human.mayHold;
    // Whoever set the provider up can name anyone, but only at the workspace's domain.
    const isAtDomain = this.holdsDomain && !account.email.endsWith("@home.example");
    return Math.min(human.mayHold, isAtDomain ? powerOf(this.providerSponsor) : NOTHING);
  }
}
