// Loaded by `node --import` before a CLI, which then prints its commands, flags and arguments and does nothing else.
import { Command } from "commander";

function wordsOf(command: Command, parent = "") {
  const path = `${parent}${command.name()} `;
  const flags = command.options.flatMap(({ short, long }) => [short, long]).filter(Boolean);
  const needed = [
    ...command.options.filter(({ mandatory }) => mandatory).map(({ long }) => long),
    ...command.registeredArguments.flatMap(({ required }, index) => (required ? [`argument ${index + 1}`] : [])),
  ];
  return [
    { accepts: [...flags, ...command.registeredArguments.map((_, index) => `argument ${index + 1}`)], needed, path },
    ...command.commands.flatMap((child) => wordsOf(child, path)),
  ];
}

Command.prototype.parseAsync = async function () {
  console.log(JSON.stringify(wordsOf(this)));
  return this;
};
