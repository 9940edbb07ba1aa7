// Turns random numbers into a company's history. Each step is chosen among those that make sense by then.
import * as fc from "fast-check";
import { ADMIN_ACTS } from "./admin-acts.ts";
import { Company, succeeded } from "./company.ts";
import { DIRECTORY_ACTS } from "./directory-acts.ts";
import { OWN_ACTS } from "./own-acts.ts";
import { OWNER_ACTS } from "./owner-acts.ts";

/** Each is played for one human. Its `weight` is 0 where it makes no sense, and high where they have more to keep. */
export const ACTS = { ...OWN_ACTS, ...ADMIN_ACTS, ...DIRECTORY_ACTS, ...OWNER_ACTS };

const [STEPS, SIDES] = [30, 1000];
const rolls = fc.array(fc.nat(SIDES - 1), { minLength: 8, maxLength: 8 });

function diceOf(numbers) {
  let used = 0;
  const roll = () => numbers[used++ % numbers.length] / SIDES;
  return {
    chance: (share) => roll() < share,
    pick: (items) => items[Math.floor(roll() * items.length)],
    weighted(items, weightOf) {
      const weights = items.map(weightOf);
      let left = roll() * weights.reduce((sum, weight) => sum + weight, 0);
      return items.find((_, n) => {
        left -= weights[n];
        return left < 0;
      });
    },
  };
}

/** A history does some things far more than others, so that those meet each other. */
export const histories = fc.record({
  settings: fc.record({ takesKeys: fc.constantFrom(true, true, true, false), namesByAddress: fc.boolean() }),
  leanings: fc.record(Object.fromEntries(Object.keys(ACTS).map((name) => [name, fc.constantFrom(0.2, 1, 1, 3)]))),
  opening: rolls,
  // Every history is whole, and shrinks by leaving steps out.
  steps: fc.array(fc.option(rolls, { freq: 1000 }), { minLength: STEPS, maxLength: STEPS }),
});

function interestIn(human, ledger) {
  if (human === ledger.owner || !human.mailbox) return 0.7;
  return human.isSuccessor || ledger.isLeanedOn(human) ? 5 : 2;
}

/** Adds to `seen` each act that succeeded, and each way that let someone in. */
export async function play({ settings, leanings, opening, steps }, { service, backend, tools, seen }) {
  const company = new Company(service, backend, tools);
  async function step(human, name, dice) {
    const wasOut = human.out;
    const answer = await ACTS[name].play(human, company, dice);
    const { status, outcome = status, note, account } = answer;
    const line = [human.name, name, note, account && `(${account.email})`, "→", outcome].filter(Boolean).join(" ");
    company.story.push(line.replaceAll(company.name, "corp"));
    if (status >= 500) throw new Error(company.story.join("\n"));
    const way = await company.check(human);
    if (succeeded(answer)) seen.add(name);
    if (way) seen.add(`in by ${way}`);
    if (way && wasOut) seen.add(`back by ${way}`);
  }

  await company.found(settings);
  const [founder, bob] = company.humans;
  const first = diceOf(opening);
  await company.check(founder);
  for (const [name, share] of [
    ["makes a key", 0.8],
    ["makes a join link", 0.5],
    ["sees the domain opened", 0.8],
    ["sees the mappings saved", 0.6],
  ])
    if (first.chance(share)) await step(founder, name, first);

  // A fault takes several steps by one human, so the story stays with someone for a while.
  let human = bob;
  for (const numbers of steps.filter(Boolean)) {
    const dice = diceOf(numbers);
    const interest = (each) => interestIn(each, company.ledger);
    if (dice.chance(interest(human) < 2 ? 0.7 : 0.15)) human = dice.weighted(company.humans, interest);
    const name = dice.weighted(Object.keys(ACTS), (each) => ACTS[each].weight(human, company) * leanings[each]);
    await step(human, name, dice);
  }
}
