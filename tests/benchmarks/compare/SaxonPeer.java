// Keeps Saxon-HE warm in one JVM, and times what peers.py sends it.

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import net.sf.saxon.expr.XPathContext;
import net.sf.saxon.lib.Resource;
import net.sf.saxon.lib.ResourceCollection;
import net.sf.saxon.om.NodeInfo;
import net.sf.saxon.resource.XmlResource;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.SaxonApiException;
import net.sf.saxon.s9api.Serializer;
import net.sf.saxon.s9api.XQueryCompiler;
import net.sf.saxon.s9api.XQueryEvaluator;

/**
 * Speaks the protocol of BaseXPeer.java, but cannot stop a query. `doc` and `collection` give only
 * what has been loaded, so that no query's time holds any parsing.
 */
public final class SaxonPeer {
  private static final Processor SAXON = new Processor(false);
  private static final URI BASE = URI.create("loaded:/");
  private static final Map<String, List<NodeInfo>> LOADED = new HashMap<>();

  private record Loaded(String uri) implements ResourceCollection {
    @Override
    public String getCollectionURI() {
      return uri;
    }

    @Override
    public Iterator<String> getResourceURIs(XPathContext context) {
      return LOADED.get(uri).stream().map(NodeInfo::getSystemId).iterator();
    }

    @Override
    public Iterator<? extends Resource> getResources(XPathContext context) {
      return LOADED.get(uri).stream().map(XmlResource::new).iterator();
    }

    @Override
    public boolean isStable(XPathContext context) {
      return true;
    }
  }

  public static void main(String[] arguments) throws Exception {
    SAXON.getUnderlyingConfiguration().setCollectionFinder((context, uri) -> new Loaded(uri));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      String[] parts = line.split(" ", -1);
      String text = new String(Base64.getDecoder().decode(parts[2]), UTF_8);
      switch (parts[0]) {
        case "version":
          String saxon = "Saxon-HE " + SAXON.getSaxonProductVersion();
          reply(0, (saxon + " on Java " + System.getProperty("java.version")).getBytes(UTF_8));
          break;
        case "load":
          load(Path.of(text));
          reply(0, new byte[0]);
          break;
        default:
          time(text, parts[0].equals("answer"));
      }
    }
  }

  private static void load(Path source) throws Exception {
    List<NodeInfo> documents = new ArrayList<>();
    try (Stream<Path> files = Files.walk(source)) {
      for (Path file : files.filter(Files::isRegularFile).sorted().toList()) {
        documents.add(SAXON.newDocumentBuilder().build(file.toFile()).getUnderlyingNode());
      }
    }
    LOADED.put(BASE.resolve(source.getFileName().toString()).toString(), documents);
  }

  private static void time(String text, boolean sendsResult) {
    ByteArrayOutputStream result = new ByteArrayOutputStream();
    XQueryCompiler compiler = SAXON.newXQueryCompiler();
    compiler.setBaseURI(BASE);
    Serializer serializer = SAXON.newSerializer(result);
    serializer.setOutputProperty(Serializer.Property.OMIT_XML_DECLARATION, "yes");
    serializer.setOutputProperty(Serializer.Property.INDENT, "no");
    serializer.setOutputProperty(Serializer.Property.ITEM_SEPARATOR, "\n");
    try {
      long start = System.nanoTime();
      XQueryEvaluator query = compiler.compile(text).load();
      // Saxon reads any other document by itself.
      query.setResourceResolver(
          request -> LOADED.containsKey(request.uri) ? LOADED.get(request.uri).get(0) : null);
      query.run(serializer);
      reply(System.nanoTime() - start, sendsResult ? result.toByteArray() : new byte[0]);
    } catch (SaxonApiException error) {
      reply(-2, error.getMessage().getBytes(UTF_8));
    }
  }

  private static void reply(long nanoseconds, byte[] text) {
    System.out.println(nanoseconds + " " + Base64.getEncoder().encodeToString(text));
    System.out.flush();
  }
}
