// The handshake's PLC side on node-opcua, which shares nothing with asyncua. It prints each job.
// Like many PLCs, it refuses a write that has a source timestamp.

const { OPCUAServer } = require("node-opcua-server");
const { DataType } = require("node-opcua-variant");
const { StatusCodes } = require("node-opcua-status-code");

const state = { Ready: true, Job: "", Request: 0, Cancel: 0, Accepted: 0, Finished: 0, Result: 0 };
const types = { Ready: DataType.Boolean, Job: DataType.String };

function scan() {
  if (state.Request === 0 || state.Request === state.Accepted) return;
  state.Accepted = state.Request;
  console.log(`job ${state.Job}`);
  setTimeout(() => (state.Finished = state.Accepted), 50);
}

async function main() {
  const port = Number(process.argv[2]);
  const server = new OPCUAServer({ port, host: "127.0.0.1", hostname: "127.0.0.1", maxConnectionsPerEndpoint: 100, serverCapabilities: { maxSessions: 100 } });
  await server.initialize();
  const space = server.engine.addressSpace;
  const names = space.registerNamespace("urn:plc");
  const press = names.addObject({ organizedBy: space.rootFolder.objects, browseName: "Press", nodeId: "s=Press" });
  for (const name of Object.keys(state)) {
    const dataType = types[name] ?? DataType.UInt32;
    const get = () => ({ dataType, value: state[name] });
    const set = (variant) => ((state[name] = variant.value), StatusCodes.Good);
    const { Variant } = require("node-opcua-variant");
    const variable = names.addVariable({ componentOf: press, browseName: name, dataType, minimumSamplingInterval: 10, value: { get: () => new Variant(get()), set } });
    const write = variable.writeAttribute.bind(variable);
    variable.writeAttribute = (context, written, done) =>
      written.value.sourceTimestamp ? done(null, StatusCodes.BadWriteNotSupported) : write(context, written, done);
  }
  await server.start();
  setInterval(scan, 5);
  console.log("ready");
}

main();
