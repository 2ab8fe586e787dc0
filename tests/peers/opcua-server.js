// A PLC. Each line of input is a command in JSON, and is answered with a line that begins with "done".
const { OPCUAServer, OPCUACertificateManager, DataType, StatusCodes } = require("node-opcua");
const readline = require("node:readline");

const [port, folder] = process.argv.slice(2);
const TAGS = { "Die.Temp": ["Float", 181.3], "Oven.Temp": ["Double", 338], "Puller.Total": ["Int16", -5] };
const manager = (name) =>
  new OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: true });
let server, nodes, writes = 0;

const commands = {
  // Every namespace but the last is a decoy, whose nodes have the same names and all hold 1.
  async start({ namespaces }) {
    server = new OPCUAServer({
      port: Number(port),
      host: "127.0.0.1",
      hostname: "127.0.0.1",
      serverCertificateManager: manager("server"),
      userCertificateManager: manager("users"),
      userManager: { isValidUser: (name, password) => name === "pultra" && password === "hunter2" },
    });
    await server.initialize();
    const space = server.engine.addressSpace;
    for (const uri of namespaces) {
      const namespace = space.registerNamespace(uri);
      const line = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Line" });
      nodes = {};
      for (const [name, [dataType, value]] of Object.entries(TAGS)) {
        const node = namespace.addVariable({ componentOf: line, nodeId: `s=${name}`, browseName: name, dataType });
        node.setValueFromSource({ dataType, value: uri === namespaces.at(-1) ? value : 1 }, StatusCodes.Good, new Date(1e12));
        node.writeValue = () => writes++;
        nodes[name] = node;
      }
    }
    await server.start();
    return server.certificateFile;
  },
  stop: () => server.shutdown(0),
  set: ({ name, value, status = "Good" }) =>
    nodes[name].setValueFromSource({ dataType: DataType[TAGS[name][0]], value }, StatusCodes[status]),
  count: () => ({ sessions: server.currentSessionCount, writes }),
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    console.log(`done ${JSON.stringify((await commands[command.do](command)) ?? null)}`);
  }
  process.exit();
})();
