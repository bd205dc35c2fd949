// A stdio MCP server, for the host. It writes its process id to the file that PID_FILE names.
import { writeFileSync } from "node:fs";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { z } from "zod";

writeFileSync(process.env.PID_FILE, String(process.pid));
const server = new McpServer({ name: "host tools", version: "1" });
const say = (text) => ({ content: [{ type: "text", text }] });
server.registerTool("greet", { inputSchema: { name: z.string() } }, ({ name }) => say(`${process.env.GREETING} ${name}`));
server.registerTool("forbidden", {}, () => say("ran"));
server.registerTool("crash", {}, () => process.exit(1));
await server.connect(new StdioServerTransport());
