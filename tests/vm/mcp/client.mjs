// An MCP client, for the guest. It prints what each step gives.
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const client = new Client({ name: "agent", version: "1" });
await client.connect(new StreamableHTTPClientTransport(new URL("http://admin.airlock/mcp/tools")));
console.log((await client.listTools()).tools.map((tool) => tool.name).join());
for (const name of ["greet", "forbidden", "crash", "greet"]) {
  const call = client.callTool({ name, arguments: { name: "guest" } });
  console.log(await call.then((result) => result.content[0].text, (error) => error.code));
}
await client.close();
