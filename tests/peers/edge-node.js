// The edge node hall/edge1, with the device puller1. It takes commands as opcua-server.js does.
const { newClient } = require("sparkplug-client");
const readline = require("node:readline");

const [serverUrl, firstAlias] = process.argv.slice(2);
const metrics = [
  { name: "Die/Temp", type: "Float", value: 181.3 },
  { name: "Puller/Speed", type: "UInt32", value: 5 },
  { name: "Puller/Total", type: "Int16", value: -5 },
].map((metric, index) => ({ ...metric, alias: Number(firstAlias) + index }));
const client = newClient({
  serverUrl,
  username: "edge",
  password: "edge",
  groupId: "hall",
  edgeNode: "edge1",
  clientId: "edge1",
  mqttOptions: { reconnectPeriod: 200 },
});
let rebirths = 0;

function beBorn() {
  client.publishNodeBirth({ timestamp: Date.now(), metrics: [] });
  client.publishDeviceBirth("puller1", { timestamp: Date.now(), metrics }, { compress: rebirths % 2 === 1 });
}

client.on("birth", beBorn);
client.on("error", () => {});
client.on("ncmd", (payload) => {
  if (payload.metrics.some(({ name, value }) => name === "Node Control/Rebirth" && value === true)) {
    rebirths++;
    beBorn();
  }
});

const commands = {
  // A change that is `lost` uses up its sequence number, and is never sent.
  set({ name, value, lost }) {
    const { alias, type } = Object.assign(metrics.find((metric) => metric.name === name), { value });
    if (lost) client.incrementSeqNum();
    else client.publishDeviceData("puller1", { timestamp: Date.now(), metrics: [{ alias, type, value }] });
  },
  count: () => ({ rebirths, connected: client.connected }),
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    console.log(`done ${JSON.stringify(commands[command.do](command) ?? null)}`);
  }
  process.exit();
})();
