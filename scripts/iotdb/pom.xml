<?xml version="1.0" encoding="UTF-8"?>
<!-- The IoTDB server of the demo and the tests. 2.0.1-beta is the only release that Maven has whole. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>iotdb-ainode</groupId>
  <artifactId>iotdb-for-tests</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <dependencyManagement>
    <dependencies>
      <!-- Asked for by a version range, which sends Maven to every repository that any POM names. -->
      <dependency>
        <groupId>com.bugsnag</groupId>
        <artifactId>bugsnag</artifactId>
        <version>3.8.0</version>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>org.apache.iotdb</groupId>
      <artifactId>iotdb-confignode</artifactId>
      <version>2.0.1-beta</version>
    </dependency>
    <dependency>
      <groupId>org.apache.iotdb</groupId>
      <artifactId>iotdb-server</artifactId>
      <version>2.0.1-beta</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.6.1</version>
        <configuration>
          <outputDirectory>${env.IOTDB_JARS}</outputDirectory>
          <includeScope>runtime</includeScope>
          <!-- A second logging back end, which would displace IoTDB's own. -->
          <excludeArtifactIds>slf4j-reload4j</excludeArtifactIds>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
